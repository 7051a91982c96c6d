// Asks for the token. It goes in a header, so the address keeps its night and gains no secret.

import { byId, write } from "./dom.js";

const WRONG = "That is not the token.";
// The server has answered `?token=` by now, so keep it out of bookmarks and screenshots.
const offered = new URLSearchParams(location.search).has("token");
if (offered) history.replaceState(null, "", location.pathname + location.hash);

/** Everything else leaves the page for good. */
export function askForToken(wasSignedIn) {
  const form = byId("sign-in");
  const say = (text) => write(form, { ".notice": text });
  if (!form.hidden) return;
  document.body.replaceChildren(form);
  document.title = "vitald";
  form.hidden = false;
  byId("token").focus();
  say(wasSignedIn ? "vitald no longer accepts this browser's token." : offered ? WRONG : "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    // No header can hold other characters, and no token does.
    const token = byId("token").value.trim().replace(/[^!-~]/g, " ?");
    const headers = { Authorization: `Bearer ${token}` };
    const answer = await fetch("./", { headers }).catch(() => {});
    if (answer?.ok) location.reload();
    else say(answer?.status === 401 ? WRONG : "vitald does not answer.");
  };
}
