// The Gantt chart: one lane for each process, or one band for each group of hosts.

/** More arrows than this hide what is under them, so they wait for a narrower slice. */
const MOST_ARROWS_DRAWN = 400;

/**
 * Lets a drag across a box choose the slice, and Ctrl and the wheel zoom.
 * @param {SVGElement} svg @param {Box} box @param {Slice} slice that the box shows @param {Page} page
 */
function allowZoom(svg, box, [from, to], page) {
  const place = (/** @type {MouseEvent} */ event) =>
    Math.max(box.x, Math.min(box.x + box.width, pointer(svg, event).x));
  const date = (/** @type {number} */ x) => from + ((x - box.x) / box.width) * (to - from);
  svg.onpointerdown = (press) => {
    const start = place(press);
    const band = shape(svg, "rect", {
      y: box.y,
      height: box.height,
      fill: theme().ink,
      opacity: 0.2,
      "pointer-events": "none",
    });
    svg.setPointerCapture(press.pointerId);
    svg.onpointermove = (event) =>
      furnish(band, { x: Math.min(start, place(event)), width: Math.abs(place(event) - start) }, "");
    svg.onpointerup = (event) => {
      band.remove();
      svg.onpointermove = svg.onpointerup = null;
      const end = place(event);
      if (Math.abs(end - start) > 3) page.setSlice([date(Math.min(start, end)), date(Math.max(start, end))]);
    };
  };
  svg.ondblclick = () => page.setSlice([0, page.end]);
  svg.onwheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const [pivot, factor] = [date(place(event)), event.deltaY > 0 ? 1.25 : 0.8];
    page.setSlice([pivot - (pivot - from) * factor, pivot + (to - pivot) * factor]);
  };
}

/** @param {SVGElement} svg @param {Box} box @param {Reading} reading @param {number[]} order of the lanes @param {(span: Span) => string} colourOf */
function drawLanes(svg, box, { run, slice: [from, to] }, order, colourOf) {
  const { lanes, tasks } = run.gantt;
  const pitch = box.height / order.length;
  const x = (/** @type {number} */ date) => box.x + Math.max(0, Math.min(1, (date - from) / (to - from))) * box.width;
  /** @type {Map<string, string>} */
  const outlines = new Map();
  const names = shape(svg, "g");
  order.forEach((lane, row) => {
    for (const span of lanes[lane].spans.filter(([start, end]) => end > from && start < to)) {
      const [start, end, , , task] = span;
      const [length, top, colour] = [x(end) - x(start), box.y + (row + 0.12) * pitch, colourOf(span)];
      const drawn = rounded(task !== null && length > 3 ? length - 1 : length, 4);
      outlines.set(
        colour,
        `${outlines.get(colour) ?? ""}M${rounded(x(start), 6)} ${rounded(top, 5)}h${drawn}v${rounded(pitch * 0.76)}h-${drawn}z`,
      );
      if (task !== null && pitch >= 18 && length > 44) {
        label(names, x(start) + 3, top + pitch * 0.38 + 3.5, clipped(tasks[task], length), {
          fill: inkOn(colour),
          "font-size": 10,
        });
      }
    }
  });
  for (const [fill, d] of outlines) shape(svg, "path", { d, fill });
  svg.append(names);
}

/** Black or white, whichever reads better. @param {string} colour */
function inkOn(colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue > 135 ? "#000000" : "#ffffff";
}

/** @param {SVGElement} svg @param {Box} box @param {Reading} reading @param {number[]} order @param {Arrow[]} arrows */
function drawArrows(svg, box, { run, slice: [from, to] }, order, arrows) {
  // A nested figure clips the arrows that leave the slice.
  const frame = shape(svg, "svg", {
    ...box,
    stroke: theme().ink,
    fill: theme().ink,
    "stroke-width": 0.7,
    opacity: 0.75,
  });
  const x = (/** @type {number} */ date) => ((date - from) / (to - from)) * box.width;
  const y = (/** @type {number} */ lane) => ((order.indexOf(lane) + 0.5) * box.height) / order.length;
  for (const [start, end, sender, receiver, bytes] of arrows) {
    const [across, down] = [x(end) - x(start), y(receiver) - y(sender)];
    const transform = `translate(${x(end)} ${y(receiver)}) rotate(${(Math.atan2(down, across) * 180) / Math.PI})`;
    const arrow = shape(frame, "path", {
      class: "arrow",
      transform,
      d: `M${-Math.hypot(across, down)} 0H0l-6 -2v4l6 -2`,
    });
    const ends = [sender, receiver].map((lane) => run.gantt.lanes[lane].name);
    explain(arrow, () => [
      ends.join(" → "),
      withPrefix(bytes, "B"),
      `from ${duration(start, 6)}, for ${duration(end - start)}`,
    ]);
  }
}

/** @param {Run} run @param {number} band */
function bandName(run, band) {
  const cells = run.hosts.slice(band * run.cells_per_band, (band + 1) * run.cells_per_band);
  return cells.length === 1
    ? cells[0].name
    : `${cells[0].name.split(" … ")[0]} … ${cells[cells.length - 1].name.split(" … ").pop()}`;
}

/** @param {Run} run @param {Page} page @returns {View} */
function ganttView(run, page) {
  const { lanes, arrows, tasks, exact_until: exactUntil } = run.gantt;
  const wanted = run.gantt.processes + run.gantt.stand_ins;
  const order = lanes.map((_, lane) => lane).sort((a, b) => lanes[a].host - lanes[b].host);
  const bands = [...new Set(run.states.map((series) => series.place))].map((band) => ({
    name: bandName(run, band),
    rates: ratesOverTime(
      run,
      run.states.filter((series) => series.place === band),
      STATES.length,
    ),
  }));
  const areNamesShared = run.gantt.processes > 0 && new Set(lanes.map(({ name }) => name)).size < lanes.length;
  const laneNames = lanes.map(({ name, host }) =>
    areNamesShared && name !== run.hosts[host].name ? `${name} on ${run.hosts[host].name}` : name,
  );
  const hasCategories = lanes.some((lane) => lane.spans.some((span) => span[3] > 0));
  let showsLanes = wanted === lanes.length && exactUntil === null;
  let byCategory = hasCategories && (tasks.length > 0 || run.messages === 0);
  // Many arrows would hide the names of tasks.
  let showsArrows = tasks.length === 0 || arrows.length <= 60;

  return (reading, width, controls) => {
    const [from, to] = reading.slice;
    const toggle = (/** @type {() => void} */ change) => () => (change(), page.redraw());
    button(
      controls,
      run.gantt.processes ? "Processes" : "Tasks",
      toggle(() => (showsLanes = true)),
      showsLanes,
    );
    button(
      controls,
      "Groups of hosts",
      toggle(() => (showsLanes = false)),
      !showsLanes,
    );
    if (showsLanes && hasCategories)
      button(
        controls,
        "Colour by category",
        toggle(() => (byCategory = !byCategory)),
        byCategory,
      );
    if (showsLanes && arrows.length)
      button(
        controls,
        "Arrows",
        toggle(() => (showsArrows = !showsArrows)),
        showsArrows,
      );
    const visible = showsLanes && showsArrows ? arrows.filter(([start, end]) => end >= from && start <= to) : [];
    const notes = [
      showsLanes && wanted > lanes.length ? `The first ${lanes.length} of ${counted(wanted, "lane")}.` : "",
      showsLanes && exactUntil !== null ? `Lanes were kept until ${duration(exactUntil)}.` : "",
      visible.length > MOST_ARROWS_DRAWN ? "Zoom in to see arrows." : "",
    ];
    html(controls, "span", { class: "hint" }, notes.join(" "));

    const names = showsLanes ? order.map((lane) => laneNames[lane]) : bands.map((band) => band.name);
    const pitch = Math.max(2, Math.min(26, 620 / Math.max(1, names.length)));
    const left = Math.min(width / 3.5, 16 + 6.6 * largest(names.map((name) => name.length)));
    const present = STATES.flatMap((name, state) =>
      run.states.some((series) => series.part === state)
        ? [/** @type {[string, string]} */ ([name, stateColours()[state]])]
        : [],
    );
    const key = legend(showsLanes && byCategory ? categoryKey(reading) : present, width - left);
    const box = { x: left, y: key.height + 2, width: width - left - 16, height: pitch * names.length };
    const svg = figure(width, box.y + box.height + 24, "Gantt chart");
    key.draw(svg, left, 0);
    const stride = Math.ceil(12 / pitch);
    names.forEach((name, row) => {
      if (row % stride === 0)
        label(svg, left - 8, box.y + (row + 0.5) * pitch + 4, clipped(name, left - 8), {
          "text-anchor": "end",
          "font-size": 11,
        });
    });
    if (showsLanes) {
      const isIdle = (/** @type {number} */ state) => ["waiting", "sleeping", "suspended"].includes(STATES[state]);
      drawLanes(svg, box, reading, order, ([, , state, category]) =>
        !byCategory ? stateColours()[state] : isIdle(state) ? theme().idle : reading.colours[category],
      );
      if (visible.length <= MOST_ARROWS_DRAWN) drawArrows(svg, box, reading, order, visible);
    } else {
      const shares = overlaps(run, reading.slice);
      bands.forEach(({ rates }, row) => {
        const band = { ...box, y: box.y + (row + 0.06) * pitch, height: pitch * 0.88 };
        stack(svg, band, run, reading.slice, rates, stateColours(), [
          0,
          largest(columnSums(rates, run.bins).filter((_, bin) => shares[bin] > 0)) || 1,
        ]);
      });
    }
    timeAxis(svg, box, reading.slice);
    allowZoom(svg, box, reading.slice, page);
    explain(svg, (event) => {
      const { x, y } = pointer(svg, event);
      const [row, { date, bin }] = [Math.floor((y - box.y) / pitch), binAt(run, box, reading.slice, x)];
      if (names[row] === undefined || bin === null || x < left) return [];
      if (!showsLanes) {
        return [
          `${names[row]} at ${duration(date)}`,
          ...bands[row].rates.flatMap((rate, state) => (rate[bin] ? [`${STATES[state]}: ${rounded(rate[bin])}`] : [])),
        ];
      }
      const lane = lanes[order[row]];
      return lane.spans
        .filter(([start, end]) => start <= date && date < end)
        .flatMap(([start, end, state, category, task]) => [
          `${task === null ? lane.name : tasks[task]} on ${run.hosts[lane.host].name}`,
          category ? `${STATES[state]}, ${run.categories[category]}` : STATES[state],
          `from ${duration(start, 6)}, for ${duration(end - start)}`,
        ]);
    });
    return svg;
  };
}
