// Fetches the daemon's state, and alone decides what is still current.

import { address } from "./dom.js";

const POLL_S = 0.5;
const FIRST_TIMEOUT_S = 10;

export const now = () => performance.now() / 1000;

export class Feed {
  /** "connecting", "live", "lost" or "refused". */
  link = "connecting";
  state = null;
  /** What has come of the sensor `name` since the link was last made. */
  #plots = {};
  #asked = { time: 0, wallClock: 0 };

  /** The name of the sensor that the address asks for, or else of the first. */
  get chosen() {
    return (this.sensor(address().sensor ?? null) ?? this.state?.sensors[0])?.name ?? null;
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

  get subjects() {
    return [...(this.reading()?.subjects ?? [])].sort((a, b) => a.id - b.id);
  }

  /** The chosen sensor's plots, with the `time` of their last sample. Null unless current. */
  get view() {
    const usable = this.reading() && this.reading().status !== "sensor_fault";
    return usable && this.#plots.name === this.chosen ? this.#plots.view : null;
  }

  /** Its rates, with a row for each person and time. `at_s` counts from now. */
  get trend() {
    const trend = this.#plots.name === this.chosen ? this.#plots.trend : [];
    const now_s = this.state?.now_s + this.#age;
    return trend.flatMap(([at_s, people]) => people.map((one) => ({ ...one, at_s: at_s - now_s })));
  }

  async run(changed) {
    document.addEventListener("visibilitychange", () => {
      if (this.link !== "refused") this.link = "connecting";
      changed();
    });
    while (this.link !== "refused") {
      if (!document.hidden) this.link = await this.#poll().catch(() => "lost");
      changed();
      const behind = this.live && this.#plots.name !== this.chosen;
      await new Promise((resolve) => setTimeout(resolve, behind ? 0 : POLL_S * 1000));
    }
  }

  async #poll() {
    const asked = { time: now(), wallClock: Date.now() };
    const name = this.chosen;
    const old = this.live && this.#plots.name === name ? this.#plots : { trend: [], since: 0 };
    const query = new URLSearchParams({ sensor: name ?? "", since: old.since });
    const signal = AbortSignal.timeout(1000 * (this.state?.stale_after_s ?? FIRST_TIMEOUT_S));
    const response = await fetch(`state?${query}`, { signal });
    // A proxy may answer 401 too, and no token of ours would help then.
    if (response.headers.get("WWW-Authenticate") === "Bearer") return "refused";
    if (!response.ok) return "lost";
    const state = await response.json();
    [this.state, this.#asked] = [state, asked];
    const trend = old.trend.concat(state.trend).slice(-state.trend_span_s / state.trend_step_s);
    const view = "view" in state ? state.view && this.#timed(state.view, name, old.view) : old.view;
    this.#plots = { name, trend, view, since: state.now_s };
    return "live";
  }

  /** Readings come with jitter, but waveforms should scroll evenly: go by their signal time. */
  #timed(view, name, before) {
    const { age_s, reading } = this.sensor(name);
    const arrived = this.#asked.time - age_s;
    const expected = before ? before.time + reading.t - before.t : -Infinity;
    const jitter = arrived - expected;
    const time = Math.abs(jitter) < POLL_S ? expected + jitter / 20 : arrived;
    return { ...view, t: reading.t, time };
  }
}
