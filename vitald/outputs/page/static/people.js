// One card for each person, or one for the sensor when it sees nobody.

import { byId, list, listFigures, write } from "./dom.js";
import { now } from "./feed.js";
import { Plot, extent, personColour } from "./plot.js";
import { UNKNOWN, VITALS, describe, describeSensor, quantity } from "./words.js";

// `spans_s` is the time across a narrow plot and across a wide one.
const RATES = [
  { ...VITALS[0], waveform: "pulse", spans_s: [5, 10] },
  { ...VITALS[1], waveform: "breathing", spans_s: [20, 25] },
];
const NARROW_PX = 360;
// Samples come a second at a time and are fetched twice a second. Drawing this far behind them
// keeps the right edge filled.
const DELAY_S = 1.7;
const OUTSIDE = "Outside every zone, so no nights are kept. Widen a zone to take them in.";
const container = byId("people");

export function showPeople(feed) {
  const { subjects, chosen } = feed;
  container.classList.toggle("several", subjects.length > 1);
  list(container, "person-template", subjects.length ? subjects : [null], (card, subject) => {
    const words = subject ? describePerson(subject, feed.reading()) : describeSensor(feed, chosen);
    const h2 = subject ? [`Person ${subject.id}`, subject.zone] : (chosen ?? "Sensor");
    const outside = subject?.zone === null && feed.sensor().zones.length && OUTSIDE;
    write(card, { h2, ".status": words, ".aside": subject && details(subject) });
    write(card, { ".reason": words.reason, ".outside": outside }, true);
    card.querySelector("h2").className = subject ? "dot" : "";
    card.style.setProperty("--tone", subject && `var(${personColour(subject.id)})`);
    listFigures(card, "rate-template", RATES, "waveform", ({ key, digits }, _, row) => {
      const rate = subject?.[key] ?? null;
      const confidence = rate === null ? null : subject[key.replace("rate", "confidence")];
      const percent = `${Math.round(100 * confidence)}%`;
      const rated = `Confidence ${confidence === null ? UNKNOWN : percent}`;
      write(row, { ".rate": quantity(rate, digits), small: rate === null ? "Not known" : rated });
      row.querySelector(".rate").classList.toggle("unknown", rate === null);
      row.querySelector(".bar i").style.width = percent;
    });
  });
}

/** A trace that gave no rate is drawn in grey. */
export function drawWaveforms({ subjects, view }) {
  container.querySelectorAll("canvas").forEach((canvas, index) => {
    const subject = subjects[Math.floor(index / RATES.length)];
    const { key, waveform, spans_s } = RATES[index % RATES.length];
    const { rate_hz, [waveform]: samples = [] } = view?.waveforms[subject?.id] ?? {};
    const plot = new Plot(canvas);
    const span_s = spans_s[plot.width < NARROW_PX ? 0 : 1];
    const end_s = view?.time - now() + DELAY_S;
    const points = samples
      .slice(-Math.ceil((span_s + DELAY_S) * rate_hz))
      .map((value, index, { length }) => [end_s - (length - 1 - index) / rate_hz, value])
      .filter(([at_s]) => -span_s <= at_s && at_s <= 0);
    const [low, high] = extent(points.map(([, value]) => value));
    const lacking = view && !rate_hz && subjects.length > 1 ? "Mixed with the other's" : "";
    if (canvas.title !== lacking) canvas.title = lacking;
    // Constant samples mean that there is no waveform. A flat line would say something far worse.
    if (!(high > low)) return plot.message(lacking);
    const colour = subject[key] === null ? "--muted" : "--ink";
    const head = end_s > 0 ? [0, points.at(-1)[1]] : points.at(-1);
    plot.span([-span_s, 0], [low, high], [0, 14, 10, 18]).line(points, colour, 2);
    plot.dot(head, 7, colour, 0.2);
    plot.dot(head, 3.2, colour);
    plot.text(`${span_s} s`, [-span_s, low], { dx: 8, dy: 9, align: "left", font: "10px" });
  });
}

/** What concerns the whole sensor, such as a wrong sample rate, is said at the top level only. */
function describePerson({ id, status, reason }, reading) {
  const shared = id === reading?.main_id || (!reason && status === "poor_signal");
  return describe({ status, reason: (shared && reading?.reason) || reason });
}

function details({ asleep, position_m, distance_m, breath_depth_mm, hrv_rmssd_ms }) {
  return [
    asleep !== null && (asleep ? "Asleep" : "Awake"),
    position_m && quantity(position_m[0], 2, "m across"),
    distance_m !== null && quantity(distance_m, 2, "m away"),
    breath_depth_mm !== null && quantity(breath_depth_mm, 1, "mm breaths"),
    hrv_rmssd_ms !== null && `RMSSD ${quantity(hrv_rmssd_ms, 0, "ms")}`,
  ];
}
