// The history of one place: a night in full, a month of nights, and the naps apart.

import { byId, resize, setNote, setPill, setText } from "./dom.js";
import { drawMonth, drawNight } from "./night-charts.js";
import { clockTime, dayName, fullDate, hoursAndMinutes, quantity, sentence } from "./words.js";
import { ORIGINS, UNKNOWN } from "./words.js";

// An unchanged history costs the daemon next to nothing to answer for.
const POLL_MS = 1000;
const TIMEOUT_MS = 15_000;
const DAY_S = 86_400;
const VITALS = [
  { key: "heart_rate", digits: 0 },
  { key: "respiration_rate", digits: 1 },
  { key: "hrv_rmssd_ms", digits: 0 },
];
const view = byId("nights");

export class Nights {
  #query = null;
  #due = 0;
  #data = null;
  #go;

  /** `go` changes keys of the address. */
  constructor(go) {
    this.#go = go;
    addEventListener("resize", () => this.#show());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#show());
  }

  /** Call it often while the view is open. What is shown stays until the answer has come. */
  async want(keys) {
    const query = `${new URLSearchParams(keys)}`;
    const same = query === this.#query;
    if (same && performance.now() < this.#due) return;
    [this.#query, this.#due] = [query, Infinity];
    const revision = (same && this.#data?.revision) || "";
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const data = await fetch(`nights?${query}&revision=${revision}`, { signal })
      .then((response) => response.json())
      .catch(() => ({ problem: "The history could not be fetched. Trying again." }));
    if (query !== this.#query) return;
    this.#due = performance.now() + POLL_MS;
    if (data) this.#show(data);
  }

  leave() {
    if (this.#query) this.#show({ problem: "Loading…" });
    this.#query = null;
  }

  #show(data = this.#data) {
    this.#data = data;
    if (!data || !view.isConnected) return;
    const { problem, places = [], place, shown, nights = [], naps = [], earlier, until } = data;
    const gone = "That night is no longer in the history.";
    const none = "Nothing has been kept yet. A night appears here once somebody has slept.";
    const note = problem ? sentence(problem) : shown ? "" : data.nights ? gone : none;
    setNote(byId("no-nights"), note);
    showPlaces(places, place, (id) => this.#go({ place: id, before: null }));
    byId("night").hidden = !shown;
    if (shown) showStay(shown, shown.start_s === nights.at(-1)?.start_s);
    const choose = (stay) => this.#go({ place, stay: stay.start_s, before: until });
    showList(byId("month"), nights, shown, "asleep_s", choose);
    showList(byId("naps"), naps, shown, "present_s", choose);
    if (nights.length) {
      const last_s = Date.parse(nights.at(-1).date) / 1000;
      setText(byId("month").querySelector("h2"), `Month to ${fullDate(last_s)}`);
      drawMonth(byId("month"), nights, shown);
    }
    for (const [id, before, exists] of [["earlier", earlier, earlier], ["latest", null, until]]) {
      byId(id).hidden = !exists;
      byId(id).onclick = () => this.#go({ place, before });
    }
  }
}

function showPlaces(places, chosen, choose) {
  const nodes = new Set(places.map(({ node }) => node));
  resize(byId("places"), places.length, "sensor-template").forEach((button, index) => {
    const { id, node, sensor, zone, place, origin } = places[index];
    const about = [zone ?? `Person ${place}`, nodes.size > 1 && node, ORIGINS[origin]];
    setText(button.querySelector("b"), sensor);
    setText(button.querySelector("small"), about.filter(Boolean).join(" · "));
    button.setAttribute("aria-pressed", id === chosen);
    button.onclick = () => choose(id);
  });
}

/** A night has one date, the daemon's. So has whatever else ended on that day. */
const dayOf = ({ date, clock_s }) => dayName(date ? Date.parse(date) / 1000 : clock_s[1]);
const kindOf = ({ date, asleep_s }) =>
  date ? "Night" : asleep_s === null ? "Stay" : asleep_s ? "Nap" : "Sitting";

function spanOf({ clock_s }) {
  const long = clock_s[1] - clock_s[0] >= DAY_S;
  return clock_s.map((at_s) => (long ? `${dayName(at_s)} ` : "") + clockTime(at_s)).join(" – ");
}

function showStay(stay, isNewest) {
  const card = byId("night");
  const set = (name, value, ...details) => {
    const figure = card.querySelector(`[data-figure="${name}"]`);
    setText(figure.querySelector("b"), value);
    setText(figure.querySelector("small"), details.filter(Boolean).join(" · "));
  };
  const usually = (key, format) => stay.usual?.[key] && `usually ${format(stay.usual[key])}`;
  const clockAt = (utc) => {
    const at_s = Date.parse(utc) / 1000;
    const mark = stay.marks_s.findLast(([mark_s]) => mark_s <= at_s);
    const [mark_s, clock_s] = mark ?? [stay.start_s, stay.clock_s[0]];
    return clockTime(clock_s + at_s - mark_s);
  };
  const recent = isNewest && Date.now() / 1000 - stay.end_s < DAY_S;
  setText(card.querySelector("h2"), recent && stay.finished ? "Last night" : kindOf(stay));
  setText(card.querySelector(".aside"), `${dayOf(stay)}, ${spanOf(stay)} ${stay.time_zone}`);
  setPill(card.querySelector(".pill"), { label: ORIGINS[stay.origin] ?? "", tone: "warn" });
  setText(card.querySelector(".caveats"), caveatsOf(stay).join(" "));
  set("asleep", hoursAndMinutes(stay.asleep_s), usually("asleep_s", hoursAndMinutes));
  const { fell_asleep, woke, awakenings } = stay;
  set("onset", fell_asleep ? clockAt(fell_asleep) : UNKNOWN, woke && `woke ${clockAt(woke)}`);
  set("awakenings", quantity(awakenings, 0), `moving for ${hoursAndMinutes(stay.moving_s)}`);
  set("present", hoursAndMinutes(stay.present_s));
  set("trips", `${stay.times_away}`, stay.away_s && `${hoursAndMinutes(stay.away_s)} away`);
  set("pauses", `${stay.pauses}`, stay.pauses && `longest about ${stay.longest_pause_s} s`);
  for (const { key, digits } of VITALS) {
    const { median, lowest, coverage } = stay[key];
    const format = (value) => quantity(value, digits);
    const known = `known ${Math.round(100 * coverage)} % of the time`;
    set(key, format(median), usually(key, format), lowest && `lowest ${format(lowest)}`, known);
  }
  const named = (row) => Object.fromEntries(stay.columns.map((key, index) => [key, row[index]]));
  drawNight(card, stay, stay.minutes.map(named));
}

function caveatsOf(stay) {
  const unseen_s = stay.end_s - stay.start_s - stay.present_s - stay.away_s;
  return [
    stay.origin === "simulation" && "This is no real person.",
    stay.origin === "replay" && "This is a replayed recording.",
    !stay.finished && "Not finished yet.",
    stay.drawn_from_s > stay.start_s &&
      `The charts show its last ${hoursAndMinutes(stay.end_s - stay.drawn_from_s)}.`,
    unseen_s > Math.max(120, 0.02 * stay.present_s) &&
      `For ${hoursAndMinutes(unseen_s)} the sensor could not tell.`,
    stay.shared_s >= 60 && `Somebody else was there for ${hoursAndMinutes(stay.shared_s)}.`,
  ].filter(Boolean);
}

function showList(card, stays, shown, length, choose) {
  card.hidden = !stays.length;
  resize(card.querySelector(".stays"), stays.length, "stay-template").forEach((row, index) => {
    const stay = stays.at(-1 - index);
    const cells = row.querySelectorAll("span");
    setText(row.querySelector("b"), dayOf(stay));
    setText(row.querySelector("small"), (stay.date ? "" : `${kindOf(stay)}, `) + spanOf(stay));
    setText(cells[0], hoursAndMinutes(stay[length]));
    VITALS.forEach(({ key, digits }, n) => setText(cells[n + 1], quantity(stay[key].median, digits)));
    row.setAttribute("aria-pressed", stay.start_s === shown?.start_s);
    row.onclick = () => choose(stay);
  });
}
