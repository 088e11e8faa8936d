// Charts over time.

/**
 * Stacks rows of values, one for each bin, in a box that shows the slice.
 * @param {SVGElement} svg @param {Box} box @param {Run} run @param {Slice} slice
 * @param {number[][]} rows @param {string[]} colours @param {[number, number]} range of values
 */
function stack(svg, box, run, [from, to], rows, colours, [low, high]) {
  const [first, last] = [Math.floor(from / run.bin_width), Math.min(run.bins, Math.ceil(to / run.bin_width))];
  const x = (/** @type {number} */ date) =>
    rounded(box.x + Math.max(0, Math.min(1, (date - from) / (to - from))) * box.width, 5);
  const y = (/** @type {number} */ value) => rounded(box.y + box.height * (1 - (value - low) / (high - low)), 5);
  const tops = Array(run.bins).fill(0);
  const layers = rows.map((row, part) => {
    if (first >= last || row.every((value) => value === 0)) return null;
    let outline = `M${x(from)} ${y(0)}`;
    for (let bin = first; bin < last; bin++)
      outline += `V${y((tops[bin] += row[bin] ?? 0))}H${x(binDates(run, bin)[1])}`;
    return { d: `${outline}V${y(0)}z`, fill: colours[part] };
  });
  // Each layer reaches down to the axis and hides behind the one below, which leaves no seam.
  for (const layer of layers.reverse()) if (layer) shape(svg, "path", layer);
}

/** @param {Run} run @param {Box} box @param {Slice} slice @param {number} x */
function binAt(run, box, [from, to], x) {
  const date = from + ((x - box.x) / box.width) * (to - from);
  return { date, bin: date >= 0 && date <= run.end ? Math.min(run.bins - 1, Math.floor(date / run.bin_width)) : null };
}

/** @param {Run} run @returns {View} */
function chartsView(run) {
  const parts = run.categories.length;
  const [flops, bytes, states] = [
    ratesOverTime(run, run.host_use, parts),
    ratesOverTime(run, run.link_use, parts),
    ratesOverTime(run, run.states, STATES.length),
  ];
  return (reading, width) => {
    const ofCategories = { names: run.categories, colours: reading.colours, key: categoryKey(reading) };
    const stateKey = STATES.map((name, state) => /** @type {[string, string]} */ ([name, stateColours()[state]]));
    const charts = [
      {
        title: run.gantt.processes ? "Processes" : "Tasks",
        unit: "",
        rows: states,
        names: STATES,
        colours: stateColours(),
        key: stateKey.filter((_, state) => states[state].some(Boolean)),
      },
      { title: "Work delivered", unit: "flop/s", rows: flops, ...ofCategories },
      { title: "Traffic, summed over links", unit: "B/s", rows: bytes, ...ofCategories },
      ...run.variables.map(({ name, means }) => ({
        title: name,
        unit: "",
        rows: [means],
        names: [name],
        colours: [CATEGORY_COLOURS[2]],
        key: [],
      })),
    ].filter(({ rows }) => rows.some((row) => row.some(Boolean)));
    const [left, height] = [92, 96];
    const keys = charts.map(({ key }) => legend(key, width - left));
    const svg = figure(width, Math.max(20, sum(keys.map((key) => key.height + height + 54))), "Charts over time");
    let top = 0;
    charts.forEach(({ title, unit, rows, names, colours }, index) => {
      label(svg, left, top + 16, clipped(title, width - left), { "font-weight": "bold" });
      keys[index].draw(svg, left, top + 20);
      const box = { x: left, y: top + 26 + keys[index].height, width: width - left - 16, height };
      const shares = overlaps(run, reading.slice);
      const totals = columnSums(rows, run.bins).filter((total, bin) => shares[bin] > 0 && Number.isFinite(total));
      const low = -largest(totals.map((total) => -total));
      const high = largest(totals) * 1.04 || (low < 0 ? 0 : 1);
      for (const tick of ticks(low, high, 4)) {
        const y = box.y + height * (1 - (tick - low) / (high - low));
        shape(svg, "path", { d: `M${left} ${y}h${box.width}`, stroke: theme().rule });
        label(svg, left - 6, y + 4, withPrefix(tick, tick ? unit : ""), { "text-anchor": "end", fill: theme().faint });
      }
      stack(svg, box, run, reading.slice, rows, colours, [low, high]);
      timeAxis(svg, box, reading.slice);
      explain(shape(svg, "rect", { ...box, fill: "none", "pointer-events": "all" }), (event) => {
        const { date, bin } = binAt(run, box, reading.slice, pointer(svg, event).x);
        if (bin === null) return [];
        return [
          `${title} at ${duration(date)}`,
          ...rows.flatMap((row, part) => (row[bin] ? [`${names[part]}: ${withPrefix(row[bin], unit)}`] : [])),
        ];
      });
      top = box.y + height + 28;
    });
    return svg;
  };
}
