// Ties the feed to the parts of the page.

import { drawTrends } from "./charts.js";
import { address, byId, link, list, write } from "./dom.js";
import { Feed } from "./feed.js";
import { leaveNights, wantNights } from "./nights.js";
import { drawWaveforms, showPeople } from "./people.js";
import { drawRadar } from "./radar.js";
import { askForToken } from "./sign-in.js";
import { describeLink, describeSensor, gist, quantity, sentence } from "./words.js";
import { ORIGINS, UNKNOWN } from "./words.js";

const FRAME_MS = 25;
// Readings must expire on time even while a request hangs.
const REFRESH_MS = 750;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
const feed = new Feed();
let overdue;
let animated_ms = 0;

function refresh() {
  clearTimeout(overdue);
  if (feed.link === "refused") return askForToken(Boolean(feed.state));
  overdue = setTimeout(refresh, REFRESH_MS);
  const past = address().view === "nights";
  const [status, sensor] = [describeLink(feed), feed.sensor()];
  const fault = feed.live && feed.state.history_fault;
  const origin = !past && ORIGINS[sensor?.origin];
  const faultNote = fault && `Nights are not being kept. ${sentence(fault)}`;
  write(document, { "#link": status, "#node": feed.state?.node, "#origin": origin });
  write(document, { "#notice": status.reason, "#history-fault": faultNote }, true);
  document.title = sensor ? `${sensor.name} · vitald` : "vitald";
  byId("live").hidden = byId("sensors").hidden = past;
  byId("nights").hidden = !past;
  link(byId("to-live"), { view: null, place: null, before: null }, !past);
  link(byId("to-nights"), { view: "nights" }, past);
  if (!past) showLive();
  else if (sensor) wantNights({ ...address(), sensor: sensor.name, origin: sensor.origin });
}

function showLive() {
  leaveNights();
  list(byId("sensors"), "sensor-template", feed.state?.sensors ?? [], showSensor);
  const health = feed.live ? feed.sensor()?.health : null;
  write(byId("health"), {
    "#broker": !feed.live ? UNKNOWN : feed.state.broker_connected ? "Connected" : "Not connected",
    "#sample-rate": quantity(health?.measured_rate_hz, 1, "Hz"),
    "#lag": quantity(health?.lag_s, 2, "s"),
    "#lost": quantity(health?.lost_samples, 0),
    "#reconnects": quantity(health?.reconnects, 0),
  });
  showPeople(feed);
  drawWaveforms(feed);
  drawRadar(feed);
  drawTrends(byId("trends"), feed);
}

function showSensor(button, { name, origin }) {
  const { label, tone } = describeSensor(feed, name);
  const reading = feed.reading(name);
  const about = [ORIGINS[origin], reading?.status === "measuring" ? gist(reading) : label];
  write(button, { b: { label: name, tone }, small: about });
  button.title = name;
  if (name === feed.chosen && button.ariaPressed !== "true") {
    button.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
  link(button, { sensor: name }, name === feed.chosen);
}

function animate(time_ms) {
  if (feed.link === "refused") return;
  requestAnimationFrame(animate);
  if (reducedMotion.matches || byId("live").hidden || time_ms - animated_ms < FRAME_MS) return;
  animated_ms = time_ms;
  drawWaveforms(feed);
}

addEventListener("hashchange", refresh);
addEventListener("resize", refresh);
refresh();
feed.run(refresh);
requestAnimationFrame(animate);
