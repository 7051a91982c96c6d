// The charts of one stay, by the minute, and of the last nights. What is not known stays blank.

import { Plot, extent, scale, ticks } from "./plot.js";
import { clockTime } from "./words.js";

// `least` keeps small changes looking small.
const CHARTS = [
  { key: "heart_rate", least: 16 },
  { key: "respiration_rate", least: 6 },
  { key: "hrv_rmssd_ms", least: 30 },
];
const TICK_STEPS_MIN = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360];
const LABEL_PX = 62;
const DAY_MS = 86_400_000;

function frame(card, name) {
  const plot = new Plot(card.querySelector(`[data-figure="${name}"] canvas`));
  return [plot, { left: 26, right: plot.width - 6, top: 6, bottom: plot.height - 20 }];
}

/** Draw the grid for these values, and return their scale. */
function axes(plot, box, columns, values, least) {
  const [low, high] = extent(values);
  const room = Math.max(least - (high - low), 0.2 * (high - low)) / 2;
  const span = [Math.max(0, low - room), high + room];
  const y = scale(span, [box.bottom, box.top]);
  plot.grid(box, columns, ticks(...span, 4).map((value) => [y(value), `${value}`]));
  return y;
}

function bar(plot, left, right, top, bottom, colour, alpha = 1) {
  plot.area([[left, top], [right, top], [right, bottom], [left, bottom]], colour, alpha);
}

/** Round times of the local day, as [pixel, label]. */
function clockMarks([from_s, to_s], x) {
  const step_s = 60 * (TICK_STEPS_MIN.find((min) => x(60 * min) - x(0) >= LABEL_PX) ?? 720);
  const marks = [];
  for (let at_s = new Date(1000 * from_s).setHours(0, 0, 0, 0) / 1000; at_s <= to_s; at_s += step_s) {
    if (at_s >= from_s) marks.push([x(at_s), clockTime(new Date(1000 * at_s))]);
  }
  return marks;
}

export function drawNight(card, stay, minutes) {
  const span_s = [minutes[0]?.start_s ?? stay.start / 1000, stay.end / 1000];
  const [strip, box] = frame(card, "states");
  const x = scale(span_s, [box.left, box.right]);
  const columns = clockMarks(span_s, x);
  strip.grid(box, columns, []);
  drawStates(strip, box, x, minutes);
  for (const { key, least } of CHARTS) {
    const [plot, box] = frame(card, key);
    const known = minutes.filter((minute) => minute[key] !== null);
    if (!known.length) {
      plot.message("Not known");
      continue;
    }
    const y = axes(plot, box, columns, known.map((minute) => minute[key]), least);
    const place = (minute) => [Math.min(x(minute.start_s + 30), box.right), y(minute[key])];
    known.forEach((minute, index) => {
      const before = known[index - 1];
      if (minute.start_s - before?.start_s < 90) {
        plot.line([place(before), place(minute)], "--ink", { width: 1.5 });
      } else {
        plot.dot(...place(minute), 1, "--ink");
      }
    });
  }
}

/** Brief events are drawn last and wide enough to see, since a minute may be under a pixel. */
function drawStates(plot, { right, top, bottom }, x, minutes) {
  const draw = (key, colour, least_px, upper) => {
    for (const minute of minutes.filter((minute) => minute[key] > 0)) {
      const left = Math.floor(x(minute.start_s));
      const width = Math.max(least_px, Math.ceil(x(minute.start_s + 60)) - left);
      bar(plot, left, Math.min(left + width, right), upper(minute), bottom, colour);
    }
  };
  const height = (share) => bottom - share * (bottom - top);
  draw("present_s", "--present", 1, () => top);
  draw("away_s", "--muted", 2, () => top);
  draw("moving_s", "--moving", 1.5, ({ moving_s }) => height(Math.min(1, 0.25 + moving_s / 40)));
  draw("pause_s", "--person-0", 2, () => top);
}

/** The day on whose evening a stay began, or would have: nights run from noon to noon. */
function nightOf({ start }) {
  const evening = new Date(start - DAY_MS / 2);
  return Date.UTC(evening.getFullYear(), evening.getMonth(), evening.getDate()) / DAY_MS;
}

/** Each night is shown by its longest stay. */
export function drawMonth(card, stays, count) {
  const byLength = [...stays].sort((a, b) => a.present_s - b.present_s);
  const last = Math.max(...stays.map(nightOf));
  const longest = new Map(byLength.map((stay) => [nightOf(stay), stay]));
  const nights = [...longest].filter(([night]) => night > last - count);
  const [plot, box] = frame(card, "present");
  const x = scale([last - count + 0.5, last + 0.5], [box.left, box.right]);
  const format = { day: "numeric", month: "short", timeZone: "UTC" };
  const columns = [28, 21, 14, 7, 0].map((ago) => [
    x(last - ago),
    new Date((last - ago) * DAY_MS).toLocaleDateString(undefined, format),
  ]);
  const hours = nights.map(([, stay]) => stay.present_s / 3600);
  const y = axes(plot, box, columns, [0, ...hours], 2);
  nights.forEach(([night], index) => {
    bar(plot, x(night - 0.35), x(night + 0.35), y(hours[index]), y(0), "--good", 0.8);
  });
  for (const { key, least } of CHARTS) {
    const [plot, box] = frame(card, key);
    const known = nights.filter(([, stay]) => stay[key].median !== null);
    if (!known.length) {
      plot.message("Not known");
      continue;
    }
    const y = axes(plot, box, columns, known.map(([, stay]) => stay[key].median), least);
    for (const [night, stay] of known) plot.dot(x(night), y(stay[key].median), 3, "--ink");
  }
}
