// The topology view: hosts as squares and links as diamonds, sized by capacity and filled by use.

/** What a node shows: all its hosts together, or its busiest link. @param {Reading} reading @param {GraphNode} node */
function measure(reading, node) {
  const { run } = reading;
  if (node.kind !== "link") {
    const capacity = sum(node.cells.map((place) => run.hosts[place].capacity));
    const amounts = columnSums(
      node.cells.map((place) => reading.flops[place]),
      run.categories.length,
    );
    const share = usage(reading, sum(amounts), capacity);
    return {
      capacity,
      amounts,
      share,
      isFull: false,
      lines: node.kind === "hub" ? [] : [`${percent(share)} of ${withPrefix(capacity, "flop/s")}`],
    };
  }
  const links = node.cells.map((place) => ({
    ...run.links[place],
    amounts: reading.bytes[place],
    share: usage(reading, sum(reading.bytes[place]), run.links[place].capacity),
  }));
  links.sort((a, b) => Number(a.is_fatpipe) - Number(b.is_fatpipe) || b.share - a.share);
  const lines = links
    .slice(0, 3)
    .map(
      (link) =>
        `${links.length > 1 ? `${link.name}: ` : ""}${percent(link.share)} of ${withPrefix(link.capacity, "B/s")}${link.is_fatpipe ? ", which each flow has to itself" : ""}`,
    );
  return { ...links[0], isFull: links[0].share >= SATURATED && !links[0].is_fatpipe, lines };
}

/** The outline of a square or diamond of radius `r`, between two shares of its area from the bottom. @param {boolean} isDiamond @param {number} r @param {number} low @param {number} high */
function filledPart(isDiamond, r, low, high) {
  const heightOf = (/** @type {number} */ share) =>
    !isDiamond ? 1 - 2 * share : share < 0.5 ? 1 - Math.sqrt(2 * share) : Math.sqrt(2 - 2 * share) - 1;
  const levels = [low, ...(low < 0.5 && high > 0.5 ? [0.5] : []), high].map(heightOf);
  const corner = (/** @type {number} */ side) => (/** @type {number} */ y) =>
    `${rounded(side * r * (isDiamond ? 1 - Math.abs(y) : 1), 4)} ${rounded(y * r, 4)}`;
  return `M${[...levels.map(corner(1)), ...levels.toReversed().map(corner(-1))].join("L")}z`;
}

/** @param {Run} run @param {Page} page @returns {View} */
function topologyView(run, page) {
  let folded = firstFolds(run);
  /** @type {GraphNode[] | null} */
  let graph = null;
  let room = 1;
  const refold = (/** @type {number[]} */ zones) => (([folded, graph] = [new Set(zones), null]), page.redraw());

  return (reading, width, controls) => {
    button(controls, "Unfold all", () => refold([]));
    button(controls, "Fold all", () =>
      refold(run.zones.flatMap((_, zone) => (run.zones.some(({ parent }) => parent === zone) ? [] : [zone]))),
    );
    if (!graph) {
      layOut((graph = buildGraph(run, folded)));
      room = spacing(graph);
    }
    const [nodes, key, margin] = [graph, legend(categoryKey(reading), width), 64];
    if (!nodes.length) return figure(width, 1, "Topology");
    const frame = bounds(nodes);
    const scale = Math.min(170, (width - 2 * margin) / (frame.width || 1e-9), 540 / (frame.height || 1e-9));
    const height = key.height + frame.height * scale + 2 * margin - 16;
    const at = (/** @type {Point} */ { x, y }) => ({
      x: width / 2 + (x - frame.x - frame.width / 2) * scale,
      y: key.height + margin - 12 + (y - frame.y) * scale,
    });
    const svg = figure(width, height, "Topology");
    key.draw(svg, 0, 0);
    const radius = Math.max(1.5, Math.min(20, scale * 0.3, scale * room * 0.39));

    for (const zone of new Set(
      nodes.filter((node) => node.kind === "host" && node.folded === undefined).map((node) => node.zone),
    )) {
      const points = nodes.filter((node) => node.zone === zone).map(at);
      if (points.length === nodes.length || run.zones.some(({ parent }) => parent === zone)) continue;
      const d = `M${hull(points)
        .map(({ x, y }) => `${rounded(x, 5)} ${rounded(y, 5)}`)
        .join("L")}z`;
      const area = shape(svg, "path", {
        class: "zone",
        d,
        fill: theme().wash,
        stroke: theme().wash,
        "stroke-width": 2 * radius + 24,
        "stroke-linejoin": "round",
        cursor: "pointer",
      });
      area.onclick = () => refold([...folded, zone]);
      explain(area, () => [run.zones[zone].name, "Click to fold"]);
      const box = bounds(points);
      label(svg, box.x + box.width / 2, box.y - radius - 17, clipped(run.zones[zone].name, 200), {
        "text-anchor": "middle",
        "font-weight": "bold",
      });
    }
    const edges = nodes.flatMap((node) =>
      [...node.neighbours].map((other) => [at(node), at(other)]).filter(([a, b]) => (a.x - b.x || a.y - b.y) < 0),
    );
    const d = edges.map((ends) => `M${ends.map(({ x, y }) => `${rounded(x, 5)} ${rounded(y, 5)}`).join("L")}`).join("");
    shape(svg, "path", {
      d,
      stroke: theme().faint,
      "stroke-width": 0.8,
      opacity: nodes.length > 150 ? 0.35 : 0.7,
      "pointer-events": "none",
    });

    const measures = nodes.map((node) => measure(reading, node));
    const most = Object.fromEntries(
      ["host", "link"].map((kind) => [
        kind,
        largest(measures.filter((_, index) => nodes[index].kind === kind).map(({ capacity }) => capacity)) || 1,
      ]),
    );
    const [shapes, labels] = [
      shape(svg, "g"),
      shape(svg, "g", {
        "text-anchor": "middle",
        "font-size": 11,
        stroke: theme().paper,
        "stroke-width": 3,
        "paint-order": "stroke",
      }),
    ];
    /** @type {Box[]} */
    const taken = [];
    const linkShares = measures.map(({ share }, index) => (nodes[index].kind === "link" ? share : 0));
    const hottest = nodes[linkShares.indexOf(Math.max(0.3, largest(linkShares)))];
    const byImportance = nodes
      .map((node, index) => ({ node, ...measures[index] }))
      .sort(
        (a, b) =>
          Number(b.isFull) - Number(a.isFull) ||
          Number(b.node === hottest) - Number(a.node === hottest) ||
          a.node.kind.localeCompare(b.node.kind),
      );
    for (const { node, capacity, amounts, share, isFull, lines } of byImportance) {
      const [{ x, y }, isDiamond] = [at(node), node.kind === "link"];
      const group = shape(shapes, "g", {
        class: node.kind,
        transform: `translate(${rounded(x, 5)} ${rounded(y, 5)})`,
        cursor: "pointer",
      });
      explain(group, () => [
        node.name,
        ...lines,
        ...categoryShares(run, amounts),
        ...(node.folded === undefined ? [] : ["Click to unfold"]),
      ]);
      group.onclick = () =>
        refold(node.folded === undefined ? [...folded, node.zone] : [...folded].filter((zone) => zone !== node.folded));
      if (node.kind === "hub") {
        shape(group, "circle", { r: 3, fill: theme().faint });
        continue;
      }
      const r = radius * (isDiamond ? 1.25 : 1) * Math.max(isFull ? 1 : 0.55, Math.sqrt(capacity / most[node.kind]));
      const outline = filledPart(isDiamond, r, 0, 1);
      shape(group, "path", { d: outline, fill: theme().paper });
      let level = 0;
      amounts.forEach((amount, part) => {
        const top = Math.min(1, level + (Math.min(1, share) * amount) / sum(amounts));
        if (amount > 0) shape(group, "path", { d: filledPart(isDiamond, r, level, top), fill: reading.colours[part] });
        level = amount > 0 ? top : level;
      });
      shape(group, "path", {
        d: outline,
        fill: "none",
        stroke: isFull ? theme().alarm : theme().ink,
        "stroke-width": Math.min(r / 5, isFull || node.folded !== undefined ? 2.5 : 1),
      });
      const name = node.folded === undefined && nodes.length > 16 ? node.name.replace(/ … .*/, " …") : node.name;
      const text = `${clipped(name, 150)}${isFull || node === hottest ? ` (${percent(share)})` : ""}`;
      const box = { x: x - text.length * 3, y: y + r + 2, width: text.length * 6, height: 13 };
      const isWorthNaming =
        isFull || node === hottest
          ? taken.length < 6
          : nodes.length <= (isDiamond ? 16 : 70) || (!isDiamond && (node.folded !== undefined || scale * room > 60));
      if (
        isWorthNaming &&
        !taken.some(
          (other) => Math.abs(other.y - box.y) < 13 && other.x < box.x + box.width && box.x < other.x + other.width,
        )
      ) {
        taken.push(box);
        label(labels, x, box.y + 11, text, isFull ? { fill: theme().alarm, "font-weight": "bold" } : {});
      }
    }
    return svg;
  };
}
