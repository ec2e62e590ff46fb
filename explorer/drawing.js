// Making elements and writing numbers. Text is only ever set as text, so an id is never markup.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leave text that has not changed alone, which spares a layout, and a screen reader a repeat. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Likewise for children, as far as their text tells. */
export function fill(element, children) {
  const text = children.map((child) => child.textContent ?? child).join("");
  if (element.textContent !== text) element.replaceChildren(...children);
}

const DIGITS = [2, 3, 4].map((n) => new Intl.NumberFormat("en", { maximumSignificantDigits: n }));
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-5 || size >= 1e12) return value.toExponential(digits - 1).replaceAll("-", "−");
  return (size >= 10 ** digits ? WHOLE : DIGITS[digits - 2]).format(value).replace("-", "−");
}

const FULL = new Intl.NumberFormat("en", { maximumSignificantDigits: 17 });

/** With every digit, for a bid that someone may type. */
export const inFull = (value) =>
  value && (value < 1e-5 || value >= 1e15) ? value.toExponential() : FULL.format(value);

const COMPACT = [3, 4].map(
  (n) => new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: n }),
);

/** As 15.2M, for a map or an axis. */
export const short = (value, digits = 3) =>
  Math.abs(value) >= 1e4 && Math.abs(value) < 1e15
    ? COMPACT[digits - 3].format(value).replace("-", "−")
    : number(value, digits);

/** A lone sign such as € goes before the figures, and any other currency after them. */
export function priced({ currency }, figures) {
  if (!/^\p{Sc}$/u.test(currency)) return `${figures} ${currency}`.trimEnd();
  return figures.replace(/^−?/, (sign) => sign + currency);
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const counted = (count, noun) => `${WHOLE.format(count)} ${noun}${count === 1 ? "" : "s"}`;
