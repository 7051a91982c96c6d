// The history of one place: a night in full, a month of nights, and the naps apart.

import { drawMinutes, drawMonth, drawStates } from "./charts.js";
import { byId, link, list, listFigures, write } from "./dom.js";
import { clockTime, dayName, dayOfNight, fullDate, hoursAndMinutes, quantity } from "./words.js";
import { DAY_S, ORIGINS, UNKNOWN, VITALS, sentence } from "./words.js";

// An unchanged history costs the daemon next to nothing to answer for.
const POLL_MS = 1000;
const TIMEOUT_MS = 15_000;
const LOADING = { problem: "Loading…" };
const view = byId("nights");
let [wanted, due_ms, data] = [null, 0, LOADING];

addEventListener("resize", () => show(data));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => show(data));

/** Call it often while the view is open. What is shown stays until the answer has come. */
export async function wantNights(keys) {
  const query = `${new URLSearchParams(keys)}`;
  if (query === wanted && performance.now() < due_ms) return;
  const revision = (query === wanted && data.revision) || "";
  [wanted, due_ms] = [query, Infinity];
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const answer = await fetch(`nights?${query}&revision=${revision}`, { signal })
    .then((response) => response.json())
    .catch(() => ({ problem: "The history could not be fetched. Trying again." }));
  if (query !== wanted) return;
  due_ms = performance.now() + POLL_MS;
  if (answer) show(answer);
}

export function leaveNights() {
  if (wanted) show(LOADING);
  wanted = null;
}

function show(answer) {
  data = answer;
  if (!view.isConnected) return;
  const { problem, places = [], place, shown, nights = [], naps = [], earlier, until } = data;
  const gone = "That night is no longer in the history.";
  const none = "Nothing has been kept yet. A night appears here once somebody has slept.";
  const note = problem ? sentence(problem) : !shown && (data.nights ? gone : none);
  write(view, { "#no-nights": note }, true);
  const nodes = new Set(places.map(({ node }) => node));
  list(byId("places"), "sensor-template", places, (button, one) => {
    const where = one.zone ?? `Person ${one.place}`;
    const small = [where, nodes.size > 1 && one.node, ORIGINS[one.origin]];
    write(button, { b: one.sensor, small });
    link(button, { place: one.id, before: null }, one.id === place);
  });
  byId("night").hidden = !shown;
  if (shown) showStay(byId("night"), shown, shown.start_s === nights.at(-1)?.start_s);
  showList(byId("month"), nights, "asleep_s");
  showList(byId("naps"), naps, "present_s");
  if (nights.length) {
    write(byId("month"), { h2: `Month to ${fullDate(dayOfNight(nights.at(-1)))}` });
    drawMonth(byId("month"), nights, shown);
  }
  [byId("earlier").hidden, byId("latest").hidden] = [!earlier, !until];
  link(byId("earlier"), { place, before: earlier });
  link(byId("latest"), { place, before: null });
}

/** A night has one date, the daemon's. So has whatever else ended on that day. */
const dayOf = (stay) => dayName(stay.date ? dayOfNight(stay) : stay.clock_s[1]);
const kindOf = ({ date, asleep_s }) =>
  date ? "Night" : asleep_s === null ? "Stay" : asleep_s ? "Nap" : "Sitting";

function spanOf({ clock_s }) {
  const long = clock_s[1] - clock_s[0] >= DAY_S;
  return clock_s.map((at_s) => (long ? `${dayName(at_s)} ` : "") + clockTime(at_s)).join(" – ");
}

function showStay(card, stay, isNewest) {
  const set = (name, b, ...small) =>
    write(card.querySelector(`[data-figure=${name}]`), { b, small });
  const usually = (key, format) => stay.usual?.[key] && `usually ${format(stay.usual[key])}`;
  const clockAt = (utc) => {
    const at_s = Date.parse(utc) / 1000;
    const mark = stay.marks_s.findLast(([mark_s]) => mark_s <= at_s);
    const [mark_s, clock_s] = mark ?? [stay.start_s, stay.clock_s[0]];
    return clockTime(clock_s + at_s - mark_s);
  };
  const recent = isNewest && Date.now() / 1000 - stay.end_s < DAY_S;
  write(card, {
    h2: recent && stay.finished ? "Last night" : kindOf(stay),
    ".aside": `${dayOf(stay)}, ${spanOf(stay)} ${stay.time_zone}`,
    ".pill": ORIGINS[stay.origin],
    ".caveats": caveatsOf(stay).filter(Boolean).join(" "),
  });
  set("asleep", hoursAndMinutes(stay.asleep_s), usually("asleep_s", hoursAndMinutes));
  const { fell_asleep, woke, awakenings } = stay;
  set("onset", fell_asleep ? clockAt(fell_asleep) : UNKNOWN, woke && `woke ${clockAt(woke)}`);
  set("awakenings", quantity(awakenings, 0), `moving for ${hoursAndMinutes(stay.moving_s)}`);
  set("present", hoursAndMinutes(stay.present_s));
  set("trips", `${stay.times_away}`, stay.away_s && `${hoursAndMinutes(stay.away_s)} away`);
  set("pauses", `${stay.pauses}`, stay.pauses && `longest about ${stay.longest_pause_s} s`);
  drawStates(card.querySelector("[data-figure=states] canvas"), stay);
  listFigures(card, "chart-template", VITALS, "by the minute", (vital, canvas, figure) => {
    const { median, lowest, coverage } = stay[vital.key];
    const format = (value) => quantity(value, vital.digits);
    const known = `known ${Math.round(100 * coverage)} % of the time`;
    const small = [usually(vital.key, format), lowest && `lowest ${format(lowest)}`, known];
    write(figure, { b: format(median), ".unit": vital.unit, small });
    drawMinutes(canvas, stay, vital);
  });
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
  ];
}

function showList(card, stays, length) {
  const { place, until, shown } = data;
  card.hidden = !stays.length;
  list(card.querySelector(".stays"), "stay-template", [...stays].reverse(), (row, stay) => {
    const small = (stay.date ? "" : `${kindOf(stay)}, `) + spanOf(stay);
    write(row, { b: dayOf(stay), span: hoursAndMinutes(stay[length]), small });
    for (const { key, ink, digits } of VITALS) {
      write(row, { [`.${ink}`]: quantity(stay[key].median, digits) });
    }
    link(row, { place, stay: stay.start_s, before: until }, stay.start_s === shown?.start_s);
  });
}
