// Making elements. Names reach the page only as text nodes, and colours are written into each
// figure, so that a saved one stands alone.

const STATES = ["suspended", "computing", "disk", "sending", "receiving", "sleeping", "waiting"];
// Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
const CATEGORY_COLOURS = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#d55e00",
  "#f0e442",
  "#882255",
  "#999933",
  "#44aa99",
  "#aa4499",
  "#6f63c9",
];
const LIGHT = {
  paper: "#ffffff",
  ink: "#1b1f24",
  faint: "#59636e",
  rule: "#d5dae0",
  wash: "#f4f6f8",
  idle: "#d9dde2",
  alarm: "#d55e00",
};
const DARK = {
  paper: "#14171c",
  ink: "#e6e9ee",
  faint: "#9aa4b0",
  rule: "#39414c",
  wash: "#1e232b",
  idle: "#3d4551",
  alarm: "#ff8c42",
};

const theme = () => (document.documentElement.classList.contains("dark") ? DARK : LIGHT);
const stateColours = () => ["#cc79a7", "#0072b2", "#009e73", "#d55e00", "#e69f00", "#9ed3f2", theme().idle];

/** @param {Element} element @param {Record<string, string | number>} attributes @param {string} content */
function furnish(element, attributes, content) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, typeof value === "number" ? rounded(value, 6) : value);
  }
  // Control characters would make a saved figure ill-formed.
  if (content) element.append(content.replace(/\p{Cc}/gu, "\ufffd"));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent @param {Tag} tag @param {Record<string, string | number>} attributes
 */
function html(parent, tag, attributes = {}, content = "") {
  const element = parent.appendChild(document.createElement(tag));
  furnish(element, attributes, content);
  return element;
}

/** @param {Node} parent @param {string} tag @param {Record<string, string | number>} attributes */
function shape(parent, tag, attributes = {}, content = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  furnish(element, attributes, content);
  return element;
}

/** @param {number} width @param {number} height @param {string} description */
function figure(width, height, description) {
  const svg = shape(new DocumentFragment(), "svg", {
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": description,
    "font-family": "Helvetica, Arial, sans-serif",
    "font-size": 12,
  });
  shape(svg, "rect", { width, height, fill: theme().paper });
  return svg;
}

/** @param {Node} parent @param {number} x @param {number} y @param {string} text @param {Record<string, string | number>} more */
const label = (parent, x, y, text, more = {}) =>
  shape(parent, "text", { x, y, fill: theme().ink, "pointer-events": "none", ...more }, text);

/** @param {HTMLElement} parent @param {string} text @param {() => void} action @param {boolean} [isPressed] */
function button(parent, text, action, isPressed) {
  html(parent, "button", isPressed === undefined ? {} : { "aria-pressed": String(isPressed) }, text).onclick = action;
}

/** Where the pointer is within a figure. @param {Element} svg @param {MouseEvent} event @returns {Point} */
function pointer(svg, event) {
  const frame = svg.getBoundingClientRect();
  return { x: event.clientX - frame.left, y: event.clientY - frame.top };
}

const tooltip = html(document.body, "div", { id: "tooltip", role: "tooltip", hidden: "" });

/** @param {SVGElement} element @param {(event: MouseEvent) => string[]} lines */
function explain(element, lines) {
  element.addEventListener("mousemove", (event) => {
    event.stopPropagation();
    tooltip.textContent = lines(event).join("\n");
    tooltip.hidden = !tooltip.textContent;
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${event.clientY + (event.clientY + tooltip.offsetHeight + 24 > innerHeight ? -tooltip.offsetHeight - 8 : 16)}px`;
  });
  element.addEventListener("mouseleave", () => (tooltip.hidden = true));
}

/**
 * Lays out a key in rows, and gives its height and a way to draw it.
 * @param {[string, string][]} entries names and colours @param {number} width
 */
function legend(entries, width) {
  let [x, y] = [0, 0];
  const places = entries.map(([name, colour]) => {
    const text = clipped(name, 220);
    const room = 32 + text.length * 6.4;
    if (x > 0 && x + room > width) [x, y] = [0, y + 18];
    x += room;
    return { text, colour, x: x - room, y };
  });
  /** @param {SVGElement} svg @param {number} left @param {number} top */
  const draw = (svg, left, top) => {
    for (const place of places) {
      shape(svg, "rect", { x: left + place.x, y: top + place.y + 4, width: 11, height: 11, fill: place.colour });
      label(svg, left + place.x + 16, top + place.y + 14, place.text);
    }
  };
  return { height: entries.length ? y + 24 : 0, draw };
}

/** Draws a time axis under a box. @param {SVGElement} svg @param {Box} box @param {Slice} slice */
function timeAxis(svg, box, [from, to]) {
  // Far into a run, dates are told apart only as offsets.
  const origin = to - from < to * 1e-5 ? from : 0;
  [from, to] = [from - origin, to - origin];
  const [size, unit] = timeUnit(to);
  const bottom = box.y + box.height;
  shape(svg, "path", { d: `M${box.x} ${bottom}h${box.width}`, stroke: theme().faint });
  for (const tick of ticks(from / size, to / size, Math.max(2, box.width / 110))) {
    const x = box.x + ((tick * size - from) / (to - from)) * box.width;
    const anchor = x < 24 ? "start" : x > box.x + box.width - 20 ? "end" : "middle";
    shape(svg, "path", { d: `M${x} ${bottom}v4`, stroke: theme().faint });
    label(svg, x, bottom + 16, `${origin ? "+" : ""}${rounded(tick, 12)} ${unit}`, {
      "text-anchor": anchor,
      fill: theme().faint,
    });
  }
}

/** @param {SVGElement} svg @param {string} name */
function saveFigure(svg, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }));
  link.download = name;
  link.click();
}
