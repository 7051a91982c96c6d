// The charts of one stay, by the minute, and of the last nights. What is not known stays blank.

import { Plot, extent, scale, ticks } from "./plot.js";
import { clockTime, localised } from "./words.js";

// `least` keeps small changes looking small.
const CHARTS = [
  { key: "heart_rate", least: 16 },
  { key: "respiration_rate", least: 6 },
  { key: "hrv_rmssd_ms", least: 30 },
];
const TICK_STEPS_MIN = [5, 10, 15, 30, 60, 120, 180, 360, 720];
const LABEL_PX = 62;
const DAY_S = 86_400;
const MONTH_DAYS = 31;
const dayLabel = localised({ day: "numeric", month: "short" });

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

/** Round times of the daemon's day, as [pixel, label]. A long stay has its days at midnight. */
function clockMarks({ marks_s, start_s, end_s }, x) {
  const step_s = 60 * (TICK_STEPS_MIN.find((min) => x(60 * min) - x(0) >= LABEL_PX) ?? 1440);
  const label = (at_s) => (at_s % DAY_S || end_s - start_s < DAY_S ? clockTime : dayLabel)(at_s);
  const round = marks_s.filter(([, clock_s]) => clock_s % step_s === 0);
  return round.map(([at_s, clock_s]) => [x(at_s), label(clock_s)]);
}

export function drawNight(card, stay, minutes) {
  const [strip, box] = frame(card, "states");
  const x = scale([stay.drawn_from_s, stay.end_s], [box.left, box.right]);
  const columns = clockMarks(stay, x);
  strip.grid(box, columns, []);
  strip.within(box, () => drawStates(strip, box, x, minutes));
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
function drawStates(plot, { top, bottom }, x, minutes) {
  const draw = (colour, least_px, share) => {
    for (const minute of minutes.filter(share)) {
      const left = Math.floor(x(minute.start_s));
      const width = Math.max(least_px, Math.ceil(x(minute.start_s + 60)) - left);
      bar(plot, left, left + width, bottom - share(minute) * (bottom - top), bottom, colour);
    }
  };
  draw("--present", 1, ({ present_s }) => present_s > 0);
  draw("--awake", 1, ({ present_s, asleep_s }) => present_s > 0 && asleep_s !== null);
  draw("--asleep", 1, ({ present_s, asleep_s }) => asleep_s > present_s / 2);
  draw("--muted", 2, ({ away_s }) => away_s > 0);
  draw("--moving", 1.5, ({ moving_s }) => moving_s && Math.min(1, 0.25 + moving_s / 40));
  draw("--heart", 2, ({ pause_s }) => pause_s > 0);
}

/** Each night at its date, before the range that was usual then. The one shown is marked. */
export function drawMonth(card, nights, shown) {
  const dayOf = ({ date }) => Date.parse(date) / 1000 / DAY_S;
  const last = dayOf(nights.at(-1));
  for (const { key, least, unit = 1 } of [{ key: "asleep_s", least: 3, unit: 3600 }, ...CHARTS]) {
    const [plot, box] = frame(card, key);
    const valueOf = (night) => (key === "asleep_s" ? night[key] : night[key].median);
    const known = nights.filter((night) => valueOf(night) !== null);
    if (!known.length) {
      plot.message("Not known");
      continue;
    }
    const x = scale([last - MONTH_DAYS + 0.5, last + 0.5], [box.left, box.right]);
    const columns = [28, 21, 14, 7, 0].map((ago) => [x(last - ago), dayLabel((last - ago) * DAY_S)]);
    const values = [...known.map(valueOf), ...nights.flatMap(({ range }) => range[key] ?? [])];
    const y = axes(plot, box, columns, values.map((value) => value / unit), least);
    for (const night of nights) {
      const [left, at, right] = [-0.5, 0, 0.5].map((by) => Math.round(x(dayOf(night) + by)));
      const [low, high] = (night.range[key] ?? []).map((value) => y(value / unit));
      const marked = night.start_s === shown?.start_s;
      if (low) bar(plot, left, right, high - 1, low + 1, "--ink", 0.16);
      if (marked) plot.line([[at, box.top], [at, box.bottom]], "--text", { width: 2 });
      if (known.includes(night)) plot.dot(at, y(valueOf(night) / unit), marked ? 5 : 2.7, "--ink");
    }
  }
}
