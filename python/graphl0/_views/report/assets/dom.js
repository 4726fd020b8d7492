// Builds elements and words numbers. A string child becomes a text node, so no name is ever parsed.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/** An attribute whose value is a function is a listener. */
export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (attributes, ...children) =>
  html("button", { type: "button", ...attributes }, ...children);

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const whole = (count) => count.toLocaleString("en-US");
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const decimal = (value) => value.toFixed(2).replace("-", "−");
export const signed = (value) => (value > 0 ? "+" : "") + decimal(value);
export const percent = (share) => `${Math.round(100 * share)}%`;

/** An approximate probability should never read as a certainty. */
export function chance(probability) {
  if (probability > 0.99) return ">99%";
  return probability < 0.01 ? "<1%" : percent(probability);
}
