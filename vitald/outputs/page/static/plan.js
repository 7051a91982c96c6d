// The room from above: where people are, and the zones' outlines.

import { extent, personColour, scale, ticks } from "./plot.js";

const STEPS = 48;
// Where a zone has no bound, it is drawn as if it ended here, far outside the picture.
const FAR_M = 1000;

/** `map` is the radar's own picture from above, if it has one. */
export function drawPlan(plot, map, subjects, zones) {
  const whole = map?.x_m.length && map.y_m.length && [cellEdges(map.x_m), cellEdges(map.y_m)];
  const [across, away] = whole && !subjects.length ? whole : closeUp(subjects, zones);
  const [width_m, depth_m] = [across[1] - across[0], away[1] - away[0]];
  const zoom = Math.min((plot.width - 64) / width_m, (plot.height - 40) / depth_m);
  const left = 14 + (plot.width - width_m * zoom) / 2;
  const top = (plot.height - depth_m * zoom) / 2 - 7;
  const box = { left, top, right: left + width_m * zoom, bottom: top + depth_m * zoom };
  const x = scale(across, [box.left, box.right]);
  const y = scale(away, [box.bottom, box.top]);
  const pixels = (points) => points.map(([x_m, y_m]) => [x(x_m), y(y_m)]);
  plot.grid(
    box,
    ticks(...across, 6).map((m) => [x(m), `${m} m`]),
    ticks(...away, 6).map((m) => [y(m), `${m} m`]),
  );
  plot.within(box, () => {
    if (whole) {
      const [[x0, x1], [y1, y0]] = [whole[0].map(x), whole[1].map(y)];
      plot.image(heatImage(map, plot.colour("--breathing")), [x0, y0, x1 - x0, y1 - y0]);
    }
    for (const { name, x_m, distance_m } of zones) {
      const [near_m, far_m] = distance_m ?? [0, FAR_M];
      const reach_m = Math.min(far_m, across[1] + 1, 1 - across[0]);
      const span = [Math.max(x_m?.[0] ?? -FAR_M, -reach_m), Math.min(x_m?.[1] ?? FAR_M, reach_m)];
      const outline = pixels([...arc(span, near_m), ...arc(span, far_m).reverse()]);
      plot.area(outline, "--muted", 0.1);
      plot.line([...outline, outline[0]], "--muted", { width: 1.5 });
      const middle_m = (Math.max(span[0], across[0]) + Math.min(span[1], across[1])) / 2;
      const [[atX, atY]] = pixels(arc([middle_m, middle_m], far_m));
      plot.text(name, atX, Math.max(atY - 10, box.top + 8), { colour: "--text", font: "12px" });
    }
    for (const { id, position_m, distance_m } of subjects) {
      // Without an angle, they may be anywhere at that distance.
      const circle = position_m ? [] : pixels(arc([-distance_m, distance_m], distance_m));
      plot.line(circle, personColour(id), { width: 1.5 });
      const [[atX, atY]] = pixels([position_m ?? [0, distance_m]]);
      drawPin(plot, id, atX, whole ? atY - 34 : atY, atY);
    }
  });
}

/** Points at this distance from the radar, over a span across. Beyond its reach they are at y = 0. */
function arc(span, radius_m) {
  const x = scale([0, STEPS], span);
  const y = (x_m) => Math.sqrt(Math.max(0, radius_m ** 2 - x_m ** 2));
  return Array.from({ length: STEPS + 1 }, (_, step) => [x(step), y(x(step))]);
}

/** From the radar to just past the people and the zones. Half metres keep it steady. */
function closeUp(subjects, zones) {
  const reach = (lengths_m) =>
    Math.ceil(2 * Math.max(0.5, ...lengths_m.map((m) => Math.abs(m ?? 0) + 0.15))) / 2;
  const places = subjects.map(({ position_m, distance_m }) => position_m ?? [0, distance_m]);
  const across_m = reach([...places.map(([x_m]) => x_m), ...zones.flatMap(({ x_m }) => x_m)]);
  const away_m = reach([1, ...places.map(([, y_m]) => y_m), ...zones.flatMap((z) => z.distance_m)]);
  const half_m = Math.max(across_m, away_m / 2);
  return [[-half_m, half_m], [0, away_m]];
}

/** One pixel for each cell, the farthest row first. */
function heatImage({ x_m, y_m, motion }, colour) {
  const size = { width: x_m.length, height: y_m.length };
  const image = Object.assign(document.createElement("canvas"), size);
  const pen = image.getContext("2d");
  pen.fillStyle = colour;
  motion.forEach((cells, row) => {
    cells.forEach((cell, column) => {
      pen.globalAlpha = cell;
      pen.fillRect(column, size.height - 1 - row, 1, 1);
    });
  });
  return image;
}

/** The outer edges of cells with these centres. */
function cellEdges(centres_m) {
  const [first, last] = extent(centres_m);
  const half = (last - first) / (centres_m.length - 1) / 2 || 0.5;
  return [first - half, last + half];
}

/** A person's number at `y`, clear of the motion that its tip points at. */
export function drawPin(plot, id, x, y, tipY) {
  plot.line([[x, y], [x, tipY]], personColour(id), { width: 1.5, alpha: 0.8 });
  plot.dot(x, y, 11, "--card");
  plot.dot(x, y, 9, personColour(id));
  plot.text(`${id}`, x, y + 0.5, { colour: "--card", font: "bold 11px" });
}
