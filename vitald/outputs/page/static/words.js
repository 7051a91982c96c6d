// States in plain words.

export const UNKNOWN = "–";
export const ORIGINS = { replay: "Replay", simulation: "Simulated" };
export const DAY_S = 86_400;

// `least` is the smallest span of a chart, which keeps small changes looking small.
export const VITALS = [
  { key: "heart_rate", name: "Heart", unit: "/min", digits: 0, least: 16 },
  { key: "respiration_rate", name: "Breathing", unit: "/min", digits: 1, least: 6 },
  { key: "hrv_rmssd_ms", name: "Variability", unit: "ms RMSSD", digits: 0, least: 30 },
].map((vital) => ({ ...vital, ink: vital.name.toLowerCase() }));
export const SLEEP = { key: "asleep_s", name: "Hours asleep", ink: "sleep", per: 3600, least: 3 };

// For each status: its name, its colour, and what to say when the reading gives no reason.
const STATUSES = {
  starting: ["Starting", "plain", "Gathering the first seconds of signal."],
  absent: ["Nobody there", "plain", "If somebody is, aim the radar at their chest."],
  moving: ["Moving", "warn", "Rates return once the person keeps still."],
  measuring: ["Measuring", "good", ""],
  poor_signal: ["Poor signal", "warn", "Move the radar closer, or aim it at the chest."],
  breathing_pause: ["Breathing pause", "bad", "No breathing movement is seen."],
  sensor_fault: ["Sensor fault", "bad", "The radar gives no usable samples."],
};
const LOST = "vitald does not answer, so there are no current readings. Trying again.";

export function sentence(text) {
  // A path or a name at the start keeps its spelling.
  const opened = text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
  return /[a-z`]$/.test(opened) ? `${opened}.` : opened;
}

/** Of the page as a whole. */
export function describeLink(feed) {
  if (feed.link === "connecting") return { label: "Connecting", tone: "plain" };
  if (!feed.live) return { label: "No connection", tone: "bad", reason: LOST };
  const lag_s = feed.sensor()?.health?.lag_s ?? 0;
  if (lag_s <= feed.state.stale_after_s) return { label: "Live", tone: "good" };
  const reason = `These readings are ${hoursAndMinutes(lag_s)} behind: processing cannot keep up.`;
  return { label: "Delayed", tone: "warn", reason };
}

/** Of a reading, or of one person in it. */
export function describe({ status, reason }) {
  const [label, tone, advice] = STATUSES[status];
  return { label, tone, reason: reason ? sentence(reason) : advice };
}

/** Of a sensor, whether or not it has a current reading. */
export function describeSensor(feed, name) {
  const reading = feed.reading(name);
  const zone_m = feed.sensor(name)?.zone_m;
  if (zone_m && reading?.status === "absent") {
    const reason = `Nobody is within \`zone_m\`, from ${zone_m[0]} to ${zone_m[1]} m away.`;
    return describe({ status: "absent", reason });
  }
  if (reading) return describe(reading);
  if (!feed.live) return { label: "No data", tone: "plain", reason: "" };
  const { age_s, health } = feed.sensor(name);
  if (health?.fault) return describe({ status: "sensor_fault", reason: health.fault });
  if (age_s === null) return describe({ status: "starting" });
  const reason = `The last reading came ${hoursAndMinutes(age_s)} ago.`;
  return { label: "No data", tone: "bad", reason };
}

/** A reading in a few words. */
export function gist({ subjects, heart_rate, respiration_rate }) {
  if (subjects.length > 1) return `${subjects.length} people`;
  return `♥ ${quantity(heart_rate, 0)} · ${quantity(respiration_rate, 0)} breaths`;
}

/** A value with its unit, or a dash if it is not known. */
export function quantity(value, digits, unit = "") {
  return typeof value === "number" ? `${value.toFixed(digits)} ${unit}`.trim() : UNKNOWN;
}

export function hoursAndMinutes(seconds) {
  if (seconds === null) return UNKNOWN;
  if (seconds < 60) return `${Math.round(seconds)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** The daemon's own time, which it sends as if that were UTC, in the browser's language. */
const localised = (options) => {
  const format = new Intl.DateTimeFormat(undefined, { ...options, timeZone: "UTC" });
  return (clock_s) => format.format(1000 * clock_s);
};
export const clockTime = localised({ timeStyle: "short" });
export const fullDate = localised({ dateStyle: "medium" });
export const dayOfNight = ({ date }) => Date.parse(date) / 1000;
export const dayLabel = localised({ day: "numeric", month: "short" });
export const dayName = localised({ weekday: "short", day: "numeric", month: "short" });
