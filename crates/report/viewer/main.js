// The page: one slice of time that drives every view of every run.

/** @type {Run[]} */
const runs = JSON.parse(document.getElementById("gridloom-data")?.textContent ?? "").runs;
const categories = [...new Set(runs.flatMap((run) => usedCategories(run).map((part) => run.categories[part])))];

/** @type {Page} */
const page = {
  end: largest(runs.map((run) => run.end)) || 1,
  setSlice([from, to]) {
    [from, to] = [Math.max(0, from), Math.min(page.end, to)];
    if (to - from > page.end * 1e-12) slice = [from, to];
    page.redraw();
  },
  redraw() {
    tooltip.hidden = true;
    const readings = runs.map((run) => read(run, slice, categories));
    for (const part of parts) part(readings);
  },
};
/** @type {Slice} */
let slice = [0, page.end];

function sliceControl() {
  const section = html(document.body, "div", { id: "slice" });
  const bar = html(section, "div", { class: "bar" });
  const fields = ["Time slice, from", "to"].map((text) =>
    html(html(bar, "label", {}, `${text} `), "input", { type: "number", step: "any", min: 0 }),
  );
  for (const field of fields) field.onchange = () => page.setSlice([fields[0].valueAsNumber, fields[1].valueAsNumber]);
  html(bar, "span", {}, "seconds");
  for (const [text, direction] of /** @type {const} */ ([
    ["Earlier", -1],
    ["Later", 1],
  ])) {
    button(bar, text, () => {
      const shift = Math.max(-slice[0], Math.min(page.end - slice[1], direction * (slice[1] - slice[0])));
      page.setSlice([slice[0] + shift, slice[1] + shift]);
    });
  }
  button(bar, "Whole run", () => page.setSlice([0, page.end]));
  html(bar, "span", { class: "hint" }, "Drag across the strip to choose a slice.");
  const holder = html(section, "div");
  const longest = runs.find((run) => run.end === page.end) ?? runs[0];
  const rates = ratesOverTime(longest, longest.states, STATES.length);
  return () => {
    fields.forEach((field, end) => (field.value = rounded(slice[end], Math.max(9, digitsFor(slice)))));
    const box = { x: 1, y: 4, width: Math.max(320, holder.clientWidth) - 2, height: 24 };
    const svg = figure(box.width + 2, 50, "The whole run");
    stack(svg, box, longest, [0, page.end], rates, stateColours(), [0, largest(columnSums(rates, longest.bins)) || 1]);
    const [from, to] = slice.map((date) => (date / page.end) * box.width);
    for (const [x, width] of [
      [0, from],
      [to, box.width - to],
    ])
      shape(svg, "rect", { ...box, x: box.x + x, width, fill: theme().paper, opacity: 0.72 });
    shape(svg, "rect", {
      ...box,
      x: box.x + from,
      width: to - from,
      fill: "none",
      stroke: theme().ink,
      "stroke-width": 1.5,
    });
    timeAxis(svg, box, [0, page.end]);
    allowZoom(svg, box, [0, page.end], page);
    holder.replaceChildren(svg);
  };
}

/** @param {string} id @param {string} title @param {string} hint */
function addSection(id, title, hint) {
  const section = html(document.body, "section", { id });
  html(section, "h2", {}, title);
  if (hint) html(section, "p", { class: "hint" }, hint);
  return section;
}

/**
 * A section with a column for each run.
 * @param {HTMLElement} section @param {(column: HTMLElement, reading: Reading, index: number) => void} fill
 * @returns {(readings: Reading[]) => void}
 */
function inColumns(section, fill) {
  const row = html(section, "div", { class: "columns" });
  const columns = runs.map(() => html(row, "div"));
  return (readings) =>
    columns.forEach((column, index) => {
      column.replaceChildren();
      if (runs.length > 1) html(column, "h3", {}, runs[index].title);
      fill(column, readings[index], index);
    });
}

/** @param {string} id @param {string} title @param {string} hint @param {(run: Run, page: Page) => View} make */
function viewSection(id, title, hint, make) {
  const views = runs.map((run) => make(run, page));
  return inColumns(addSection(id, title, hint), (column, reading, index) => {
    const controls = html(column, "div", { class: "bar" });
    const svg = views[index](reading, Math.max(320, column.clientWidth), controls);
    button(controls, "Save as SVG", () => saveFigure(svg, `${id}${runs.length > 1 ? `-${index + 1}` : ""}.svg`));
    html(column, "div", { class: id === "gantt" ? "figure" : "" }).append(svg);
  });
}

function differences() {
  const holder = html(addSection("differences", "Differences", ""), "div");
  return (/** @type {Reading[]} */ readings) => (holder.replaceChildren(), writeDifferences(holder, readings));
}

document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
const header = html(document.body, "header", { class: "bar" });
html(header, "h1", {}, runs.map((run) => run.title).join(" against "));
button(header, "Light or dark", () => (document.documentElement.classList.toggle("dark"), page.redraw()));
header.after(...document.querySelectorAll("#studies"));

/** @type {((readings: Reading[]) => void)[]} */
const parts = [
  sliceControl(),
  ...(runs.length > 1 ? [differences()] : []),
  inColumns(addSection("summary", "Summary", ""), writeSummary),
  viewSection(
    "gantt",
    "Gantt chart",
    "Drag to zoom, or hold Ctrl and turn the wheel. Double-click for the whole run.",
    ganttView,
  ),
  viewSection(
    "treemap",
    "Who did the work",
    "Area is the work delivered. Click a zone or a host to go into it.",
    treemapView,
  ),
  viewSection(
    "topology",
    "Hosts and links",
    "Squares are hosts and diamonds are links, sized by capacity and filled by use. A saturated link is drawn large, with an orange edge. Click to fold or unfold a zone.",
    topologyView,
  ),
  viewSection("charts", "Over time", "", chartsView),
];
page.redraw();
addEventListener("resize", page.redraw);
