// Ties the feed to the parts of the page.

import { byId, resize, setNote, setPill, setText } from "./dom.js";
import { Feed, now } from "./feed.js";
import { Nights } from "./nights.js";
import { drawWaveforms, showPeople } from "./people.js";
import { drawRadar } from "./radar.js";
import { askForToken } from "./sign-in.js";
import { drawTrends } from "./trend.js";
import { ORIGINS, UNKNOWN, describeLink, describeSensor, gist, quantity, sentence } from "./words.js";

const FRAME_S = 1 / 40;
// Readings must expire on time even while a request hangs.
const REFRESH_S = 0.5;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
const feed = new Feed();
const address = () => new URLSearchParams(location.hash.slice(1));
const nights = new Nights(go);
let refreshed = -Infinity;
let animated = -Infinity;

function refresh() {
  refreshed = now();
  if (feed.link === "refused") {
    if (byId("sign-in").hidden) askForToken(Boolean(feed.state));
    return;
  }
  const link = describeLink(feed);
  setPill(byId("link"), link);
  setNote(byId("notice"), link.reason);
  setText(byId("node"), feed.state?.node ?? "");
  document.title = feed.chosen ? `${feed.chosen} · vitald` : "vitald";
  showSensors();
  const past = address().get("view") === "nights";
  byId("live").hidden = past;
  byId("nights").hidden = !past;
  byId("sensors").hidden = past;
  const fault = feed.live && feed.state.history_fault;
  setNote(byId("history-fault"), fault ? `Nights are not being kept. ${sentence(fault)}` : "");
  setPill(byId("origin"), { label: (!past && ORIGINS[feed.sensor()?.origin]) || "", tone: "warn" });
  byId("to-live").setAttribute("aria-pressed", !past);
  byId("to-nights").setAttribute("aria-pressed", past);
  if (!past) showLive();
  else if (feed.sensor()) {
    const { name, origin } = feed.sensor();
    nights.want({ ...Object.fromEntries(address()), sensor: name, origin });
  }
}

/** Change some keys of the address. A stay is chosen only until the next change. */
function go(keys) {
  const merged = { ...Object.fromEntries(address()), stay: null, ...keys };
  location.hash = new URLSearchParams(Object.entries(merged).filter(([, value]) => value !== null));
}

function showLive() {
  nights.leave();
  showHealth();
  showPeople(feed);
  drawWaveforms(feed, refreshed);
  drawRadar(feed);
  drawTrends(feed, refreshed);
}

function animate() {
  if (feed.link === "refused") return;
  requestAnimationFrame(animate);
  if (now() - refreshed > 1.5 * REFRESH_S) refresh();
  if (reducedMotion.matches || byId("live").hidden || now() - animated < FRAME_S) return;
  animated = now();
  drawWaveforms(feed, animated);
}

function showSensors() {
  const sensors = feed.state?.sensors ?? [];
  resize(byId("sensors"), sensors.length, "sensor-template").forEach((button, index) => {
    const { name, origin } = sensors[index];
    const { label, tone } = describeSensor(feed, name);
    const reading = feed.reading(name);
    setText(button.querySelector("b"), name);
    const about = [ORIGINS[origin], reading?.status === "measuring" ? gist(reading) : label];
    setText(button.querySelector("small"), about.filter(Boolean).join(" · "));
    button.title = name;
    button.dataset.tone = tone;
    if (name === feed.chosen && button.getAttribute("aria-pressed") !== "true") {
      button.scrollIntoView({ block: "nearest", inline: "nearest" });
    }
    button.setAttribute("aria-pressed", name === feed.chosen);
    button.onclick = () => go({ sensor: name });
  });
}

function showHealth() {
  const health = feed.live ? feed.sensor()?.health : null;
  const broker = feed.state?.broker_connected ? "Connected" : "Not connected";
  setText(byId("broker"), feed.live ? broker : UNKNOWN);
  setText(byId("sample-rate"), quantity(health?.measured_rate_hz, 1, "Hz"));
  setText(byId("lag"), quantity(health?.lag_s, 2, "s"));
  setText(byId("lost"), quantity(health?.lost_samples, 0));
  setText(byId("reconnects"), quantity(health?.reconnects, 0));
}

function chooseFromAddress() {
  feed.choose(address().get("sensor"));
  refresh();
}

addEventListener("hashchange", chooseFromAddress);
addEventListener("resize", refresh);
byId("to-live").onclick = () => go({ view: null, place: null, before: null });
byId("to-nights").onclick = () => go({ view: "nights" });
chooseFromAddress();
feed.run(refresh);
animate();
