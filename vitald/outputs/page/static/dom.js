// Text from the daemon enters the page here only, and only as text.

export const byId = (id) => document.getElementById(id);
export const address = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/**
 * Write below `root`, by selector. A text is a string, or a list of which the false parts are left
 * out, or {label, tone}. With `prose`, what stands between backticks is set as code.
 */
export function write(root, texts, prose = false) {
  for (const [selector, given] of Object.entries(texts)) {
    const element = root.querySelector(selector);
    const text = [given?.label ?? given].flat().filter(Boolean).join(" · ");
    if (given?.tone) element.dataset.tone = given.tone;
    // Left alone when unchanged, so that it can be selected and is not read aloud again.
    if (element.written === text) continue;
    element.written = text;
    const code = (textContent) => Object.assign(document.createElement("code"), { textContent });
    const parts = prose ? text.split(/`([^`]+)`/) : [text];
    element.replaceChildren(...parts.map((part, n) => (n % 2 ? code(part) : part)));
  }
}

/** Give `parent` a child for each item, made from the template of that id, and `fill` them. */
export function list(parent, templateId, items, fill) {
  const model = byId(templateId).content.firstElementChild;
  while (parent.children.length < items.length) parent.append(model.cloneNode(true));
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, index) => fill(parent.children[index], item));
}

/** As `list`, with a named figure for each vital among the card's charts. */
export function listFigures(card, templateId, vitals, how, fill) {
  list(card.querySelector(".charts"), templateId, vitals, (figure, vital) => {
    const canvas = figure.querySelector("canvas");
    figure.className = vital.ink;
    figure.dataset.figure = vital.key;
    canvas.ariaLabel = `${vital.name} ${how}`;
    write(figure, { ".name": vital.name });
    fill(vital, canvas, figure);
  });
}

/** A button that changes these keys of the address. A stay is chosen only until the next change. */
export function link(button, keys, pressed) {
  if (pressed !== undefined) button.ariaPressed = pressed;
  button.onclick = () => {
    const merged = Object.entries({ ...address(), stay: null, ...keys });
    location.hash = new URLSearchParams(merged.filter(([, value]) => value !== null));
  };
}
