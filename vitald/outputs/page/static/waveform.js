// A scrolling waveform.

import { Plot, extent, scale } from "./plot.js";

// Samples come a second at a time and are fetched twice a second. Drawing this far behind them
// keeps the right edge filled.
const DELAY_S = 1.7;
const MARGIN = 14;
// The vertical scale follows the signal with this time constant, rather than in jumps.
const EASING_S = 0.4;
const scales = new WeakMap();

/**
 * `trace` is {samples, rate_hz, end, trusted} or null. `end` is the time of the last sample;
 * a trace that gave no rate is drawn in grey. `lacking` is what to say in place of none.
 */
export function drawWaveform(canvas, trace, span_s, time, lacking) {
  const plot = new Plot(canvas);
  if (canvas.title !== lacking) canvas.title = lacking;
  const points = trace ? visiblePoints(trace, time - DELAY_S, span_s) : [];
  const [low, high] = extent(points.map(([, value]) => value));
  // Constant samples mean that there is no waveform. A flat line would say something far worse.
  if (!(high > low)) {
    scales.delete(canvas);
    plot.message(lacking);
    return;
  }
  const x = scale([-span_s, 0], [0, plot.width - MARGIN]);
  const range = easedRange(canvas, [low, high], time);
  const y = scale(range, [plot.height - MARGIN - 4, MARGIN - 4]);
  const path = points.map(([t, value]) => [x(t), y(value)]);
  const colour = trace.trusted ? "--ink" : "--muted";
  plot.curve(path, colour, { alpha: trace.trusted ? 1 : 0.7 });
  plot.dot(...path.at(-1), 7, colour, 0.2);
  plot.dot(...path.at(-1), 3.2, colour);
  plot.text(`${span_s} s`, 8, plot.height - 9, { align: "left", font: "10px" });
}

/** As [seconds before `edge`, value]. The last is interpolated, so that it moves smoothly. */
function visiblePoints({ samples, rate_hz, end }, edge, span_s) {
  const atEdge = samples.length - 1 - (end - edge) * rate_hz;
  const last = Math.min(Math.floor(atEdge), samples.length - 1);
  const points = [];
  for (let index = Math.max(0, Math.floor(atEdge - span_s * rate_hz)); index <= last; index++) {
    points.push([(index - atEdge) / rate_hz, samples[index]]);
  }
  if (points.length && last + 1 < samples.length) {
    points.push([0, samples[last] + (samples[last + 1] - samples[last]) * (atEdge - last)]);
  }
  return points;
}

function easedRange(canvas, [low, high], time) {
  const old = scales.get(canvas) ?? { low, high, time };
  const share = 1 - Math.exp((old.time - time) / EASING_S);
  const eased = {
    low: Math.min(low, old.low + (low - old.low) * share),
    high: Math.max(high, old.high + (high - old.high) * share),
    time,
  };
  scales.set(canvas, eased);
  return [eased.low, eased.high];
}
