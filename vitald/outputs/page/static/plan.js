// The room from above: where people are, and the zones' outlines.

import { extent, personColour, scale, ticks } from "./plot.js";

const STEPS = 48;
// Where a zone has no bound, it is drawn as if it ended here, far outside the picture.
const FAR_M = 1000;
// A bound this far out stands for none, as the add-on fills in an end that is left empty.
const OPEN_M = 100;
const placeOf = ({ position_m, distance_m }) => position_m ?? [0, distance_m];

/** `map` is the radar's own picture from above, if it has one. A zone is [name, across, away]. */
export function drawPlan(plot, map, subjects, zones) {
  const whole = map?.x_m.length && map.y_m.length && [cellEdges(map.x_m), cellEdges(map.y_m)];
  const [across, away] = whole && !subjects.length ? whole : closeUp(subjects, zones);
  plot.spanEvenly(across, away, [46, 18, 13, 27]);
  plot.grid(ticks(across, 6, " m"), ticks(away, 6, " m"));
  plot.clipped(() => {
    if (whole) plot.heat(map.motion, ...whole, "--breathing");
    for (const [name, x_m, distance_m] of zones) {
      const [near_m, far_m] = distance_m ?? [0, FAR_M];
      const reach_m = Math.min(far_m, across[1] + 1, 1 - across[0]);
      const span = [Math.max(x_m?.[0] ?? -FAR_M, -reach_m), Math.min(x_m?.[1] ?? FAR_M, reach_m)];
      const outline = [...arc(span, near_m), ...arc(span, far_m).reverse()];
      plot.area(outline, "--muted", 0.1);
      plot.line([...outline, outline[0]], "--muted", 1.5);
      const middle_m = (Math.max(span[0], across[0]) + Math.min(span[1], across[1])) / 2;
      const top_m = Math.min(arc([middle_m, middle_m], far_m)[0][1], away[1]);
      plot.text(name, [middle_m, top_m], { dy: 12, colour: "--text", font: "12px" });
    }
    // Without an angle, they may be anywhere at that distance.
    for (const { id, distance_m } of subjects.filter(({ position_m }) => !position_m)) {
      plot.line(arc([-distance_m, distance_m], distance_m), personColour(id), 1.5);
    }
  });
  for (const one of subjects) plot.pin(one.id, placeOf(one), whole ? 22 : 0);
}

/** Points at this distance from the radar, over a span across. Out of reach, y is 0. */
function arc(span, radius_m) {
  const x = scale([0, STEPS], span);
  const y = (x_m) => Math.sqrt(Math.max(0, radius_m ** 2 - x_m ** 2));
  return Array.from({ length: STEPS + 1 }, (_, step) => [x(step), y(x(step))]);
}

/** From the radar to just past the people and the zones. Half metres keep it steady. */
function closeUp(subjects, zones) {
  const past = (m) => (Math.abs(m) < OPEN_M ? Math.abs(m) + 0.15 : 0);
  const reach = (lengths_m) => Math.ceil(2 * Math.max(0.5, ...lengths_m.map(past))) / 2;
  const places = subjects.map(placeOf);
  const across_m = reach([...places.map(([x_m]) => x_m), ...zones.flatMap(([, x_m]) => x_m)]);
  const away_m = reach([1, ...places.map(([, y_m]) => y_m), ...zones.flatMap(([, , y_m]) => y_m)]);
  const half_m = Math.max(across_m, away_m / 2);
  return [[-half_m, half_m], [0, away_m]];
}

/** The outer edges of cells with these centres. */
function cellEdges(centres_m) {
  const [first, last] = extent(centres_m);
  const half = (last - first) / (centres_m.length - 1) / 2 || 0.5;
  return [first - half, last + half];
}
