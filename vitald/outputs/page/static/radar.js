// What the radar itself sees, and how to aim by it.

import { byId, setText } from "./dom.js";
import { subjectsOf } from "./people.js";
import { drawPin, drawPlan } from "./plan.js";
import { Plot, extent, scale, ticks } from "./plot.js";

const KINDS = {
  iq: {
    title: "I/Q plot",
    hint: "Breathing draws an arc. Aim for a long, thin one: a round cloud is only noise.",
    draw: drawIq,
  },
  channel: {
    title: "single channel",
    hint: "Aim for large, even waves. If they are small or doubled, move the radar a little.",
    draw: drawChannel,
  },
  range: {
    title: "motion by distance",
    hint: "A chest shows as a peak at its distance. Turn the radar to make the peak tall.",
    draw: drawRange,
  },
  map: {
    title: "motion from above",
    hint: "A chest shows as a patch of colour. The radar stands below the map, at 0 m across.",
    draw: drawPlan,
  },
};
// A fixed scale lets a peak be seen to grow. It is stretched only for a taller one.
const LEAST_TOP_DB = 40;
const card = byId("radar");
// Sensors that have told an angle. Their plan stays while nobody is there.
const withAngle = new Set();

export function drawRadar(feed) {
  const radar = feed.view?.radar;
  const kind = radar && KINDS[radar.single_channel ? "channel" : radar.kind];
  setText(card.querySelector(".aside"), kind?.title ?? "");
  setText(card.querySelector(".hint"), kind?.hint ?? "");
  const plot = new Plot(card.querySelector("canvas"));
  const subjects = subjectsOf(feed).filter((one) => one.position_m || one.distance_m !== null);
  const zones = feed.sensor()?.zones ?? [];
  if (kind) kind.draw(plot, radar, subjects, zones);
  else plot.message("Nothing to show");
  if (subjects.some(({ position_m }) => position_m)) withAngle.add(feed.chosen);
  byId("plan").hidden = radar?.kind === "map" || !(zones.length || withAngle.has(feed.chosen));
  if (!byId("plan").hidden) drawPlan(new Plot(byId("plan").lastElementChild), null, subjects, zones);
}

function drawIq(plot, { i, q }) {
  if (i.length < 2) return;
  const [[left, right], [bottom, top]] = [extent(i), extent(q)];
  // One scale for both axes, or an arc would not look like one.
  const zoom = 0.8 / Math.max((right - left) / plot.width, (top - bottom) / plot.height, 1e-300);
  const [middleX, middleY] = [plot.width / 2, plot.height / 2];
  plot.line([[0, middleY], [plot.width, middleY]], "--line");
  plot.line([[middleX, 0], [middleX, plot.height]], "--line");
  plot.text("I", plot.width - 10, middleY - 10);
  plot.text("Q", middleX + 10, 12);
  const points = i.map((value, index) => [
    middleX + (value - (left + right) / 2) * zoom,
    middleY - (q[index] - (bottom + top) / 2) * zoom,
  ]);
  points.forEach(([x, y], index) => {
    plot.dot(x, y, 2, "--breathing", 0.15 + 0.65 * (index / points.length));
  });
  plot.dot(...points.at(-1), 8, "--heart", 0.25);
  plot.dot(...points.at(-1), 4, "--heart");
}

function drawChannel(plot, { i }) {
  if (i.length < 2) return;
  const x = scale([0, i.length - 1], [12, plot.width - 12]);
  const y = scale(extent(i), [plot.height * 0.85, plot.height * 0.15]);
  plot.line([[0, y(0)], [plot.width, y(0)]], "--line");
  plot.curve(i.map((value, index) => [x(index), y(value)]), "--breathing");
}

function drawRange(plot, { distances_m, motion_db }, subjects) {
  if (!distances_m.length) return;
  const box = { left: 44, right: plot.width - 14, top: 32, bottom: plot.height - 26 };
  const top_db = Math.max(LEAST_TOP_DB, 20 * Math.ceil(Math.max(...motion_db) / 20));
  const x = scale(extent(distances_m), [box.left, box.right]);
  const y = scale([0, top_db], [box.bottom, box.top]);
  plot.grid(
    box,
    ticks(...extent(distances_m), 6).map((m) => [x(m), `${m} m`]),
    ticks(0, top_db, 5).map((db) => [y(db), `${db} dB`]),
  );
  const path = distances_m.map((m, index) => [x(m), y(Math.max(0, motion_db[index]))]);
  plot.area([[box.left, box.bottom], ...path, [box.right, box.bottom]], "--breathing", 0.16);
  plot.line(path, "--breathing", { width: 2 });
  const ats = subjects.map(({ distance_m }) => x(distance_m));
  subjects.forEach(({ id }, index) => {
    const covered = ats.slice(0, index).filter((at) => Math.abs(at - ats[index]) < 20).length;
    drawPin(plot, id, ats[index], box.top - 15 + 22 * covered, box.bottom);
  });
}
