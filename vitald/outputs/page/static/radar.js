// What the radar itself sees, and how to aim by it.

import { byId, write } from "./dom.js";
import { drawPlan } from "./plan.js";
import { Plot, extent, ticks } from "./plot.js";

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
  const kind = KINDS[radar?.kind];
  write(card, { ".aside": kind?.title, ".hint": kind?.hint });
  const plot = new Plot(card.querySelector("canvas"));
  const subjects = feed.subjects.filter((one) => one.position_m || one.distance_m !== null);
  const zones = feed.sensor()?.zones ?? [];
  if (kind) kind.draw(plot, radar, subjects, zones);
  else plot.message("Nothing to show");
  if (subjects.some(({ position_m }) => position_m)) withAngle.add(feed.chosen);
  byId("plan").hidden = radar?.kind === "map" || !(zones.length || withAngle.has(feed.chosen));
  if (byId("plan").hidden) return;
  drawPlan(new Plot(byId("plan").lastElementChild), null, subjects, zones);
}

function drawIq(plot, { i, q }) {
  if (i.length < 2) return;
  plot.line([[0, 0.5], [1, 0.5]], "--line");
  plot.line([[0.5, 0], [0.5, 1]], "--line");
  plot.text("I", [1, 0.5], { dx: -10, dy: -10 });
  plot.text("Q", [0.5, 1], { dx: 10, dy: 12 });
  // One scale for both axes, or an arc would not look like one.
  plot.spanEvenly(extent(i), extent(q), [24, 24, 24, 24]);
  i.forEach((x, n) => plot.dot([x, q[n]], 2, "--breathing", 0.15 + 0.65 * (n / i.length)));
  plot.dot([i.at(-1), q.at(-1)], 8, "--heart", 0.25);
  plot.dot([i.at(-1), q.at(-1)], 4, "--heart");
}

function drawChannel(plot, { i }) {
  plot.span([0, i.length - 1], extent(i), [12, 12, 32, 32]).grid([], [[0, ""]]);
  plot.line([...i.entries()], "--breathing", 2);
}

function drawRange(plot, { distances_m, motion_db }, subjects) {
  const across = extent(distances_m);
  const up = [0, Math.max(LEAST_TOP_DB, 20 * Math.ceil(Math.max(...motion_db) / 20))];
  plot.span(across, up, [44, 14, 32, 26]).grid(ticks(across, 6, " m"), ticks(up, 5, " dB"));
  const path = distances_m.map((m, index) => [m, Math.max(0, motion_db[index])]);
  plot.area([[across[0], 0], ...path, [across[1], 0]], "--breathing", 0.16);
  plot.line(path, "--breathing", 2);
  subjects.forEach(({ id, distance_m }, index) => {
    const near = (other) => Math.abs(plot.x(other.distance_m) - plot.x(distance_m)) < 20;
    const covered = subjects.slice(0, index).filter(near).length;
    plot.pin(id, [distance_m, 0], plot.height - 43 - 22 * covered);
  });
}
