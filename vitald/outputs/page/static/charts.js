// Rates over the last minutes, over one stay, and over a month. What is not known stays blank.

import { listFigures, write } from "./dom.js";
import { Plot, corners, extent, personColour, ticks } from "./plot.js";
import { DAY_S, SLEEP, VITALS, clockTime, dayLabel, dayOfNight } from "./words.js";

const TREND_SPANS_S = [120, 300, 600];
const TICK_STEPS_MIN = [5, 10, 15, 30, 60, 120, 180, 360, 720];
const LABEL_PX = 62;
const MARGINS = [26, 14, 6, 20];
const MONTH_DAYS = 31;

/** A grid that holds these values, or nothing but a message if there are none. */
function chart(canvas, across, columns, values, least) {
  const plot = new Plot(canvas);
  const [low, high] = extent(values.filter((value) => value !== null));
  if (low > high) return plot.message("Not known");
  const room = Math.max(least - (high - low), 0.2 * (high - low)) / 2;
  const up = [Math.max(0, low - room), high + room];
  return plot.span(across, up, MARGINS).grid(columns, ticks(up, 4));
}

/** A line through the points, broken where they lie further apart than this. */
function series(plot, points, longestStep, colour) {
  const runs = [];
  points.forEach((point, index) => {
    if (point[0] - points[index - 1]?.[0] < longestStep) runs.at(-1).push(point);
    else runs.push([point]);
  });
  for (const run of runs) {
    plot.line(run, colour, 1.7);
    plot.dot(run.at(-1), 1.2, colour);
  }
}

export function drawTrends(card, { trend, state }) {
  const oldest_s = -(trend[0]?.at_s ?? 0);
  const span_s = TREND_SPANS_S.find((span) => span >= oldest_s) ?? state.trend_span_s;
  const ids = new Set(trend.map(({ id }) => id));
  const ago = ([min]) => [-60 * min, min ? `−${min} min` : "now"];
  const columns = ticks([0, span_s / 60], 3).map(ago);
  write(card, { ".aside": `last ${span_s / 60} minutes` });
  listFigures(card, "chart-template", VITALS.slice(0, 2), "lately", ({ key, least }, canvas) => {
    const known = trend.filter((row) => row[key] !== null && row.at_s >= -span_s);
    const plot = chart(canvas, [-span_s, 0], columns, known.map((row) => row[key]), least);
    for (const id of new Set(known.map((row) => row.id))) {
      const points = known.filter((row) => row.id === id).map((row) => [row.at_s, row[key]]);
      const colour = ids.size > 1 ? personColour(id) : "--ink";
      series(plot, points, 1.7 * state.trend_step_s, colour);
      if (ids.size > 1) plot.text(`${id}`, points.at(-1), { dx: 8, colour, font: "bold 11px" });
    }
  });
}

/** Round times of the daemon's day. A long stay has its days at midnight. */
function clockMarks({ marks_s, drawn_from_s, end_s }, canvas) {
  const [length_s, width] = [end_s - drawn_from_s, canvas.clientWidth - MARGINS[0] - MARGINS[1]];
  const fits = (min) => (60 * min * width) / length_s >= LABEL_PX;
  const step_s = 60 * (TICK_STEPS_MIN.find(fits) ?? 1440);
  const label = (at_s) => (at_s % DAY_S || length_s < DAY_S ? clockTime : dayLabel)(at_s);
  const round = marks_s.filter(([, clock_s]) => clock_s % step_s === 0);
  return round.map(([at_s, clock_s]) => [at_s, label(clock_s)]);
}

export function drawMinutes(canvas, stay, { key, least }) {
  const known = stay.minutes.filter((minute) => minute[key] !== null);
  const points = known.map((minute) => [Math.min(minute.start_s + 30, stay.end_s), minute[key]]);
  const [across, values] = [[stay.drawn_from_s, stay.end_s], known.map((minute) => minute[key])];
  series(chart(canvas, across, clockMarks(stay, canvas), values, least), points, 90, "--ink");
}

/** Brief events are drawn last and wide enough to see, since a minute may be under a pixel. */
export function drawStates(canvas, stay) {
  const plot = new Plot(canvas).span([stay.drawn_from_s, stay.end_s], [0, 1], MARGINS);
  const pixel_s = 1 / (plot.x(1) - plot.x(0));
  const draw = (colour, share) => {
    for (const minute of stay.minutes.filter(share)) {
      const [from_s, until_s] = [minute.start_s, Math.min(minute.start_s + 60, stay.end_s)];
      plot.area(corners([from_s - pixel_s, until_s + pixel_s], [0, share(minute)]), colour);
    }
  };
  plot.grid(clockMarks(stay, canvas), []);
  draw("--present", ({ present_s }) => present_s > 0);
  draw("--awake", ({ present_s, asleep_s }) => present_s > 0 && asleep_s !== null);
  draw("--asleep", ({ present_s, asleep_s }) => asleep_s > present_s / 2);
  draw("--muted", ({ away_s }) => away_s > 0);
  draw("--moving", ({ moving_s }) => moving_s && Math.min(1, 0.25 + moving_s / 40));
  draw("--heart", ({ pause_s }) => pause_s > 0);
}

/** Each night at its date, before the range that was usual then. The one shown is marked. */
export function drawMonth(card, nights, shown) {
  const last = dayOfNight(nights.at(-1)) / DAY_S;
  const columns = [28, 21, 14, 7, 0].map((ago) => [last - ago, dayLabel((last - ago) * DAY_S)]);
  listFigures(card, "chart-template", [SLEEP, ...VITALS], "by the night", (vital, canvas) => {
    const { key, least, per = 1 } = vital;
    const valuesOf = ({ range, [key]: figure }) =>
      [vital === SLEEP ? figure : figure.median, ...(range[key] ?? [])].map((v) => v && v / per);
    const across = [last - MONTH_DAYS + 0.5, last + 0.5];
    const plot = chart(canvas, across, columns, nights.flatMap(valuesOf), least);
    for (const night of plot ? nights : []) {
      const [day, [value, ...usual]] = [dayOfNight(night) / DAY_S, valuesOf(night)];
      const marked = night.start_s === shown?.start_s;
      if (usual.length) plot.area(corners([day - 0.5, day + 0.5], usual), "--ink", 0.16);
      if (marked) plot.line(plot.up.map((y) => [day, y]), "--text", 2);
      if (value !== null) plot.dot([day, value], marked ? 5 : 2.7, "--ink");
    }
  });
}
