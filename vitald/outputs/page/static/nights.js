// The view of past stays: one in full, and a list of the last 30 nights.

import { resize, setPill, setText } from "./dom.js";
import { drawMonth, drawNight } from "./night-charts.js";
import { clockTime, dayName, hoursAndMinutes, quantity, sentence } from "./words.js";

// The daemon saves every three minutes.
const REFETCH_MS = 60_000;
const RETRY_MS = 3000;
const TIMEOUT_MS = 15_000;
const DAY_MS = 86_400_000;
// A stay is a night if it holds this hour of the morning.
const DEEP_NIGHT_HOUR = 3;
const VITALS = [
  { key: "heart_rate", digits: 0 },
  { key: "respiration_rate", digits: 1 },
  { key: "hrv_rmssd_ms", digits: 0 },
];
const byId = (id) => document.getElementById(id);

export class Nights {
  #query = null;
  #due = 0;
  #data = null;
  #choose;

  /** `choose` is called with the start of a stay that the user has picked. */
  constructor(choose) {
    this.#choose = choose;
    addEventListener("resize", () => this.#show());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#show());
  }

  /** Call it often while the view is open. It fetches only when it has to. */
  async want(sensor, stay) {
    const query = `${new URLSearchParams({ sensor, stay: stay ?? "" })}`;
    if (query === this.#query && Date.now() < this.#due) return;
    if (query !== this.#query) this.#show({ problem: "Loading…" });
    [this.#query, this.#due] = [query, Date.now() + REFETCH_MS];
    let data;
    try {
      const response = await fetch(`nights?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      data = unpack(await response.json());
    } catch {
      data = { problem: "The history could not be fetched. Trying again." };
      this.#due = Date.now() + RETRY_MS;
    }
    if (query === this.#query) this.#show(data);
  }

  leave() {
    this.#query = null;
  }

  #show(data = this.#data) {
    this.#data = data;
    if (!data) return;
    const none = "No stay has been kept yet. One appears here once somebody has been there a while.";
    const note = data.problem ? sentence(data.problem) : data.stays.length ? "" : none;
    setText(byId("no-nights"), note);
    byId("no-nights").hidden = !note;
    byId("night").hidden = byId("month").hidden = Boolean(note);
    if (note) return;
    showStay(data.stays[data.shown], data.minutes);
    showList(data, this.#choose);
  }
}

function unpack(data) {
  if (data.problem) return data;
  const named = (row) => Object.fromEntries(data.columns.map((key, index) => [key, row[index]]));
  const dated = (stay) => ({ ...stay, start: new Date(stay.start), end: new Date(stay.end) });
  return { ...data, minutes: data.minutes.map(named), stays: data.stays.map(dated) };
}

function titleOf({ start, end }) {
  const deepNight = new Date(end).setHours(DEEP_NIGHT_HOUR, 0, 0, 0);
  if (deepNight < start || deepNight > end) return "Stay";
  return Date.now() - end < DAY_MS ? "Last night" : "Night";
}

const spanOf = ({ start, end }) => `${clockTime(start)} – ${clockTime(end)}`;

function showStay(stay, minutes) {
  const card = byId("night");
  const set = (name, value, detail) => {
    setText(card.querySelector(`[data-figure="${name}"] b`), value);
    setText(card.querySelector(`[data-figure="${name}"] small`), detail);
  };
  setText(card.querySelector("h2"), titleOf(stay));
  setText(card.querySelector(".aside"), `${dayName(stay.start)}, ${spanOf(stay)}`);
  setPill(card.querySelector(".pill"), { label: "Simulated", tone: "warn" });
  card.querySelector(".pill").hidden = !stay.simulated;
  setText(card.querySelector(".caveats"), caveatsOf(stay).join(" "));
  set("present", hoursAndMinutes(stay.present_s), "asleep or awake");
  set("trips", `${stay.times_away}`, stay.away_s ? `${hoursAndMinutes(stay.away_s)} away` : "");
  const moving = quantity((100 * stay.moving_s) / stay.present_s, 1, "%");
  set("moving", hoursAndMinutes(stay.moving_s), `${moving} of the time`);
  set("pauses", `${stay.pauses}`, stay.pauses ? `longest about ${stay.longest_pause_s} s` : "");
  for (const { key, digits } of VITALS) {
    const { median, lowest, coverage } = stay[key];
    const known = `known ${Math.round(100 * coverage)} % of the time`;
    const detail = lowest === null ? known : `lowest ${quantity(lowest, digits)} · ${known}`;
    set(key, quantity(median, digits), detail);
  }
  drawNight(card, stay, minutes);
}

function caveatsOf(stay) {
  const unseen_s = (stay.end - stay.start) / 1000 - stay.present_s - stay.away_s;
  return [
    stay.simulated && "This is no real person.",
    !stay.finished && "Not finished yet.",
    unseen_s > Math.max(120, 0.02 * stay.present_s) &&
      `For ${hoursAndMinutes(unseen_s)} the sensor could not tell.`,
    stay.shared_s >= 60 &&
      `Several people were there for ${hoursAndMinutes(stay.shared_s)}, so figures may be mixed.`,
  ].filter(Boolean);
}

function showList({ stays, shown, nights }, choose) {
  const newestFirst = [...stays].reverse();
  resize(byId("stays"), stays.length, "stay-template").forEach((row, index) => {
    const stay = newestFirst[index];
    const cells = row.querySelectorAll("span");
    setText(row.querySelector("b"), dayName(stay.start));
    setText(row.querySelector("small"), spanOf(stay) + (stay.simulated ? ", simulated" : ""));
    setText(cells[0], hoursAndMinutes(stay.present_s));
    VITALS.forEach(({ key, digits }, n) => setText(cells[n + 1], quantity(stay[key].median, digits)));
    row.setAttribute("aria-pressed", stay === stays[shown]);
    row.onclick = () => choose(stay.start / 1000);
  });
  drawMonth(byId("month"), stays, nights);
}
