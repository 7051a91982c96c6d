// One card for each person, or one for the sensor when it sees nobody.

import { resize, setNote, setPill, setProse, setText } from "./dom.js";
import { personColour } from "./plot.js";
import { drawWaveform } from "./waveform.js";
import { UNKNOWN, describe, describeSensor, quantity } from "./words.js";

// `spans_s` is the time across a narrow plot and across a wide one.
const VITALS = [
  { row: ".heart", key: "heart", waveform: "pulse", digits: 0, spans_s: [5, 10] },
  { row: ".breathing", key: "respiration", waveform: "breathing", digits: 1, spans_s: [20, 25] },
];
const NARROW_PX = 360;
const OUTSIDE = "Outside every zone, so no nights are kept. Widen a zone to take them in.";
const nameOf = ({ id, zone }) => (zone === null ? `Person ${id}` : `Person ${id} · ${zone}`);
const container = document.getElementById("people");

export function subjectsOf(feed) {
  return [...(feed.reading()?.subjects ?? [])].sort((a, b) => a.id - b.id);
}

export function showPeople(feed) {
  const subjects = subjectsOf(feed);
  container.classList.toggle("several", subjects.length > 1);
  resize(container, subjects.length || 1, "person-template").forEach((card, index) => {
    const subject = subjects[index];
    const words = subject
      ? describePerson(subject, feed.reading())
      : describeSensor(feed, feed.chosen);
    const title = card.querySelector("h2");
    setText(title, subject ? nameOf(subject) : (feed.chosen ?? "Sensor"));
    title.classList.toggle("dot", Boolean(subject));
    if (subject) title.style.setProperty("--tone", `var(${personColour(subject.id)})`);
    setPill(card.querySelector(".status"), words);
    setText(card.querySelector(".aside"), subject ? details(subject) : "");
    setProse(card.querySelector(".reason"), words.reason);
    const outside = subject?.zone === null && feed.sensor().zones.length;
    setNote(card.querySelector(".outside"), outside ? OUTSIDE : "");
    for (const vital of VITALS) showRate(card.querySelector(vital.row), vital, subject);
  });
}

export function drawWaveforms(feed, time) {
  const subjects = subjectsOf(feed);
  const { view } = feed;
  [...container.children].forEach((card, index) => {
    const subject = subjects[index];
    const found = view?.waveforms.find(({ subject_id }) => subject_id === subject?.id);
    const lacking = view && !found && subjects.length > 1 ? "Mixed with the other's" : "";
    for (const { row, key, waveform, spans_s } of VITALS) {
      const canvas = card.querySelector(`${row} canvas`);
      const trace = found && {
        samples: found[waveform],
        rate_hz: found.rate_hz,
        end: view.time,
        trusted: subject[`${key}_rate`] !== null,
      };
      drawWaveform(canvas, trace, spans_s[canvas.clientWidth < NARROW_PX ? 0 : 1], time, lacking);
    }
  });
}

/** What concerns the whole sensor, such as a wrong sample rate, is said at the top level only. */
function describePerson({ id, status, reason }, reading) {
  const shared = id === reading.main_id || (!reason && status === "poor_signal");
  return describe({ status, reason: (shared && reading.reason) || reason });
}

function showRate(row, { key, digits }, subject) {
  const rate = subject?.[`${key}_rate`] ?? null;
  const confidence = rate === null ? null : subject[`${key}_confidence`];
  const percent = Math.round(100 * (confidence ?? 0));
  setText(row.querySelector(".rate"), quantity(rate, digits));
  row.querySelector(".rate").classList.toggle("unknown", rate === null);
  row.querySelector(".bar i").style.width = `${percent}%`;
  const rated = `Confidence ${confidence === null ? UNKNOWN : `${percent}%`}`;
  setText(row.querySelector("small"), rate === null ? "Not known" : rated);
}

function details({ asleep, position_m, distance_m, breath_depth_mm, hrv_rmssd_ms }) {
  const parts = asleep === null ? [] : [asleep ? "Asleep" : "Awake"];
  if (position_m) parts.push(`${quantity(position_m[0], 2, "m")} across`);
  if (distance_m !== null) parts.push(`${quantity(distance_m, 2, "m")} away`);
  if (breath_depth_mm !== null) parts.push(`${quantity(breath_depth_mm, 1, "mm")} breaths`);
  if (hrv_rmssd_ms !== null) parts.push(`RMSSD ${quantity(hrv_rmssd_ms, 0, "ms")}`);
  return parts.join(" · ");
}
