// Text from the daemon enters the page here only, and only as text.

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  // Left alone when unchanged, so that it can be selected and is not read aloud again.
  if (element.textContent !== text) element.textContent = text;
}

/** As `setText`, with what stands between backticks set as code. */
export function setProse(element, text) {
  if (element.dataset.prose === text) return;
  element.dataset.prose = text;
  const code = (textContent) => Object.assign(document.createElement("code"), { textContent });
  element.replaceChildren(...text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? code(part) : part)));
}

/** Show the element only while there is something to say. */
export function setNote(element, text) {
  setProse(element, text);
  element.hidden = !text;
}

export function setPill(element, { label, tone }) {
  setText(element, label);
  element.dataset.tone = tone;
}

/** Give `parent` exactly `count` children, made from the template of that id, and return them. */
export function resize(parent, count, templateId) {
  const model = document.getElementById(templateId).content.firstElementChild;
  while (parent.children.length < count) parent.append(model.cloneNode(true));
  while (parent.children.length > count) parent.lastElementChild.remove();
  return [...parent.children];
}
