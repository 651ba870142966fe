export const MM_PER_S = 25;
export const byId = id => document.getElementById(id);

// Of paper across the page. A millimetre gets at least four pixels, or the labels would be too small to read.
export const widthMm = () => Math.min(250, Math.max(MM_PER_S * Math.floor(byId("screen").clientWidth / 4 / MM_PER_S), 75));

export function element(tag, text, attributes = {}) {
  const drawn = ["text", "svg", "rect", "path"].includes(tag);
  const made = drawn ? document.createElementNS(byId("paper").namespaceURI, tag) : document.createElement(tag);
  made.textContent = text;
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// Only on a change, so that a screen reader says it once.
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function clock(seconds) {
  const whole = Math.floor(seconds), pad = value => String(value).padStart(2, "0");
  const minutes = whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${pad(Math.floor(whole / 60) % 60)}`;
  return `${minutes}:${pad(whole % 60)}`;
}

export function rangeMv(samples) {
  const measured = samples.filter(value => value !== null);
  return measured.length ? [Math.min, Math.max].map(pick => measured.reduce((a, b) => pick(a, b)) / 1000) : null;
}

// A line through the samples, broken where they were not measured.
export function pathOf(samples, x, y) {
  return samples.map((value, index) => value === null ? "" :
    `${index && samples[index - 1] !== null ? "L" : "M"}${x(index).toFixed(2)} ${y(value / 1000).toFixed(2)}`).join("");
}
