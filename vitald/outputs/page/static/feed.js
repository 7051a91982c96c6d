// Fetches the daemon's state, and alone decides what is still current.

const POLL_S = 0.5;
const TIMEOUT_S = 3;

export const now = () => performance.now() / 1000;

export class Feed {
  /** "connecting", "live", "lost" or "refused". */
  link = "connecting";
  state = null;
  /** The chosen sensor's name, its trend as [{time, rates}], and its plots. */
  chosen = null;
  trend = [];
  #view = null;
  #cursor = "";
  #asked = { time: 0, wallClock: 0 };
  #wake = () => {};

  /** Null keeps the present choice. */
  choose(name) {
    if (name === null || name === this.chosen) return;
    this.chosen = name;
    this.#forget();
    this.#wake();
  }

  /** Seconds since the state was asked for, which its age cannot exceed on the slowest link. */
  get #age() {
    // A sleeping device may stop the monotonic clock, but not the wall clock.
    return Math.max(now() - this.#asked.time, (Date.now() - this.#asked.wallClock) / 1000);
  }

  get live() {
    return this.link === "live" && this.#age <= this.state.stale_after_s;
  }

  sensor(name = this.chosen) {
    return this.state?.sensors.find((sensor) => sensor.name === name);
  }

  /** The sensor's reading, or null if there is none that is current. */
  reading(name = this.chosen) {
    const sensor = this.sensor(name);
    if (!this.live || !sensor?.reading) return null;
    return sensor.age_s + this.#age <= this.state.stale_after_s ? sensor.reading : null;
  }

  /** The chosen sensor's plots, with the `time` of their last sample. Null unless current. */
  get view() {
    const reading = this.reading();
    return reading && reading.status !== "sensor_fault" ? this.#view : null;
  }

  async run(changed) {
    document.addEventListener("visibilitychange", () => {
      if (this.link !== "refused") this.link = "connecting";
      changed();
      this.#wake();
    });
    for (;;) {
      if (!document.hidden) await this.#poll();
      changed();
      if (this.link === "refused") return;
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, POLL_S * 1000);
      });
    }
  }

  async #poll() {
    const asked = { time: now(), wallClock: Date.now() };
    const { chosen } = this;
    const query = new URLSearchParams({ sensor: chosen ?? "", cursor: this.#cursor });
    try {
      const signal = AbortSignal.timeout(TIMEOUT_S * 1000);
      const response = await fetch(`state?${query}`, { signal });
      if (!response.ok) {
        // A proxy may answer 401 too, and no token of ours would help then.
        const refused = response.headers.get("WWW-Authenticate") === "Bearer";
        this.link = refused ? "refused" : "lost";
        return;
      }
      const state = await response.json();
      if (chosen === this.chosen) this.#accept(state, asked);
    } catch {
      this.link = "lost";
    }
  }

  #accept(state, asked) {
    if (state.run !== this.state?.run) this.#forget();
    this.state = state;
    this.link = "live";
    this.#asked = asked;
    this.#cursor = state.cursor;
    if (!state.chosen) return;
    const { name, trend, view } = state.chosen;
    this.chosen = name;
    this.trend = this.trend
      .concat(trend.map(({ age_s, rates }) => ({ time: asked.time - age_s, rates })))
      .filter(({ time }) => time > asked.time - state.trend_span_s);
    if (view !== undefined) this.#view = view && { ...view, ...this.#timing(asked) };
  }

  /** Readings come with jitter, but waveforms should scroll evenly: go by their signal time. */
  #timing(asked) {
    const { age_s, reading } = this.sensor();
    const arrived = asked.time - age_s;
    const expected = this.#view ? this.#view.time + reading.t - this.#view.t : -Infinity;
    const jitter = arrived - expected;
    return { t: reading.t, time: Math.abs(jitter) < POLL_S ? expected + jitter / 20 : arrived };
  }

  #forget() {
    this.trend = [];
    this.#view = null;
    this.#cursor = "";
  }
}
