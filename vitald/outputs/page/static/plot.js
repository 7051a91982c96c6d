// Drawing on a canvas, in the units of the data and with the style sheet's colours.

const PERSON_COLOURS = 4;

export const personColour = (id) => `--person-${(id - 1) % PERSON_COLOURS}`;
export const extent = (values) => [Math.min(...values), Math.max(...values)];

/** The linear map that takes `from` to `to`, each a pair. */
export function scale([from0, from1], [to0, to1]) {
  return (value) => to0 + ((value - from0) / (from1 - from0 || 1)) * (to1 - to0);
}

/** Round values over a span, at most about `count` of them, each as [value, label]. */
export function ticks([low, high], count, unit = "") {
  if (!(high > low)) return [];
  const least = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  const values = Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(6)));
  return values.map((value) => [value, `${value}${unit}`]);
}

/** A cleared canvas. Colours are the names of CSS properties, and sizes are in CSS pixels. */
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
    this.span([0, 1], [0, 1], [0, 0, 0, 0]);
  }

  /** Lay these spans of data over all but the margins. */
  span(across, up, [left, right, top, bottom]) {
    [this.across, this.up] = [across, up];
    this.x = scale(across, [left, this.width - right]);
    this.y = scale(up, [this.height - bottom, top]);
    return this;
  }

  /** With one scale for both axes, in the middle of what the margins leave. */
  spanEvenly(across, up, [left, right, top, bottom]) {
    const [wide, high] = [across[1] - across[0], up[1] - up[0]];
    const [width, height] = [this.width - left - right, this.height - top - bottom];
    const zoom = 1 / Math.max(wide / width, high / height, 1e-300);
    const [x, y] = [(width - wide * zoom) / 2, (height - high * zoom) / 2];
    return this.span(across, up, [left + x, right + x, top + y, bottom + y]);
  }

  /** Each mark is [value, label]. */
  grid(columns, rows) {
    const [[left, right], [bottom, top]] = [this.across, this.up];
    for (const [x, label] of columns) {
      this.line([[x, top], [x, bottom]], "--line");
      const dx = Math.min(0, this.width - this.x(x) - 3 * label.length - 2);
      this.text(label, [x, bottom], { dx, dy: 12 });
    }
    for (const [y, label] of rows) {
      this.line([[left, y], [right, y]], "--line");
      this.text(label, [left, y], { dx: -6, align: "right" });
    }
    return this;
  }

  /** Show only what `draw` puts within the spans. */
  clipped(draw) {
    this.pen.save();
    this.#begin("--text", 1, corners(this.across, this.up)).clip();
    draw();
    this.pen.restore();
  }

  line(points, colour, lineWidth = 1, alpha = 1) {
    Object.assign(this.#begin(colour, alpha, points), { lineWidth }).stroke();
  }

  area(points, colour, alpha = 1) {
    this.#begin(colour, alpha, points).fill();
  }

  dot([x, y], radius, colour, alpha = 1) {
    this.#begin(colour, alpha).arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  text(text, [x, y], { dx = 0, dy = 0, align = "center", colour = "--muted", font = "11px" } = {}) {
    Object.assign(this.#begin(colour, 1), {
      font: `${font} ${this.style.fontFamily}`,
      textAlign: align,
      textBaseline: "middle",
    }).fillText(text, this.x(x) + dx, this.y(y) + dy);
  }

  /** Rows of opacities from the bottom up, stretched smoothly over these spans. */
  heat(rows, [left, right], [bottom, top], colour) {
    const image = new OffscreenCanvas(rows[0].length, rows.length).getContext("2d");
    image.fillStyle = this.#begin(colour, 1).fillStyle;
    rows.forEach((cells, row) => cells.forEach((globalAlpha, column) => {
      Object.assign(image, { globalAlpha }).fillRect(column, rows.length - 1 - row, 1, 1);
    }));
    const [x, y] = [this.x(left), this.y(top)];
    this.pen.imageSmoothingQuality = "high";
    this.pen.drawImage(image.canvas, x, y, this.x(right) - x, this.y(bottom) - y);
  }

  /** In place of a picture. */
  message(text) {
    this.text(text, [0.5, 0.5], { font: "13px" });
  }

  /** A person's number, so many pixels above the point that it marks. */
  pin(id, [x, y], lift) {
    const head = [x, y + lift / (this.y(0) - this.y(1))];
    this.line([head, [x, y]], personColour(id), 1.5, 0.8);
    this.dot(head, 11, "--card");
    this.dot(head, 9, personColour(id));
    this.text(`${id}`, head, { dy: 0.5, colour: "--card", font: "bold 11px" });
  }

  #begin(colour, alpha, points = []) {
    const { pen } = this;
    pen.strokeStyle = pen.fillStyle = this.style.getPropertyValue(colour).trim();
    pen.globalAlpha = alpha;
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(this.x(x), this.y(y));
    return pen;
  }
}

export const corners = ([x0, x1], [y0, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
