// Drawing on a canvas in CSS pixels, with the style sheet's colours.

const PERSON_COLOURS = 4;

export const personColour = (id) => `--person-${(id - 1) % PERSON_COLOURS}`;

/** The linear map that takes `from` to `to`, each a pair. */
export function scale([from0, from1], [to0, to1]) {
  return (value) => to0 + ((value - from0) / (from1 - from0 || 1)) * (to1 - to0);
}

export function extent(values) {
  return [Math.min(...values), Math.max(...values)];
}

/** Round values from `low` to `high`, at most about `count` of them. */
export function ticks(low, high, count) {
  if (!(high > low)) return [low];
  const least = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

/** A cleared canvas. Colours are the names of CSS properties. */
export class Plot {
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const [width, height] = [this.width, this.height].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width) canvas.width = width;
    if (canvas.height !== height) canvas.height = height;
    this.style = getComputedStyle(canvas);
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.lineJoin = this.pen.lineCap = "round";
  }

  colour(name) {
    return this.style.getPropertyValue(name).trim();
  }

  line(points, colour, { width = 1, alpha = 1 } = {}) {
    this.#begin(colour, alpha, points).lineWidth = width;
    this.pen.stroke();
  }

  /** A line through the points with its corners rounded. */
  curve(points, colour, { width = 2, alpha = 1 } = {}) {
    const pen = this.#begin(colour, alpha, points.slice(0, 1));
    for (let index = 1; index < points.length; index++) {
      const [x, y] = points[index];
      const [nextX, nextY] = points[index + 1] ?? points[index];
      pen.quadraticCurveTo(x, y, (x + nextX) / 2, (y + nextY) / 2);
    }
    pen.lineWidth = width;
    pen.stroke();
  }

  area(points, colour, alpha) {
    this.#begin(colour, alpha, points).fill();
  }

  dot(x, y, radius, colour, alpha = 1) {
    this.#begin(colour, alpha).arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  text(text, x, y, { align = "center", colour = "--muted", font = "11px" } = {}) {
    Object.assign(this.#begin(colour, 1), {
      font: `${font} ${this.style.fontFamily}`,
      textAlign: align,
      textBaseline: "middle",
    }).fillText(text, x, y);
  }

  /** Stretch `image` over `place`, which is [x, y, width, height]. */
  image(image, place) {
    this.#begin("--text", 1).imageSmoothingQuality = "high";
    this.pen.drawImage(image, ...place);
  }

  /** Show only what `draw` puts inside the box. */
  within({ left, right, top, bottom }, draw) {
    const pen = this.#begin("--text", 1);
    pen.save();
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
    draw();
    pen.restore();
  }

  message(text) {
    this.text(text, this.width / 2, this.height / 2, { font: "13px" });
  }

  /** Grid lines and labels in `box`. Each mark is [pixel, label]. */
  grid({ left, right, top, bottom }, columns, rows) {
    for (const [x, label] of columns) {
      this.line([[x, top], [x, bottom]], "--line");
      const half = label.length * 3;
      this.text(label, Math.max(half, Math.min(x, this.width - half - 2)), bottom + 12);
    }
    for (const [y, label] of rows) {
      this.line([[left, y], [right, y]], "--line");
      this.text(label, left - 6, y, { align: "right" });
    }
  }

  #begin(colour, alpha, points = []) {
    const { pen } = this;
    pen.strokeStyle = pen.fillStyle = this.colour(colour);
    pen.globalAlpha = alpha;
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    return pen;
  }
}
