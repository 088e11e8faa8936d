// The treemap: zones, then hosts, then categories, with areas in proportion to work.

/**
 * Cuts a box into parts of the given sizes, largest first, as near to squares as it can
 * (Bruls, Huizing and van Wijk, "Squarified Treemaps", 2000).
 * @param {number[]} sizes @param {Box} whole @returns {Box[]}
 */
function squarify(sizes, whole) {
  const scale = (whole.width * whole.height) / sum(sizes);
  const areas = sizes.map((size) => size * scale);
  const [boxes, rest] = [/** @type {Box[]} */ ([]), { ...whole }];
  while (boxes.length < areas.length) {
    const [first, side] = [boxes.length, Math.min(rest.width, rest.height)];
    /** @param {number} total @param {number} last */
    const worstRatio = (total, last) =>
      Math.max((side * side * areas[first]) / total ** 2, total ** 2 / (side * side * areas[last]));
    let [last, total] = [first, areas[first]];
    while (last + 1 < areas.length && worstRatio(total + areas[last + 1], last + 1) <= worstRatio(total, last))
      total += areas[++last];
    const [depth, isColumn] = [side > 0 ? total / side : 0, rest.width >= rest.height];
    let along = 0;
    for (const length of areas.slice(first, last + 1).map((area) => (depth > 0 ? area / depth : 0))) {
      boxes.push(
        isColumn
          ? { x: rest.x, y: rest.y + along, width: depth, height: length }
          : { x: rest.x + along, y: rest.y, width: length, height: depth },
      );
      along += length;
    }
    if (isColumn) [rest.x, rest.width] = [rest.x + depth, Math.max(0, rest.width - depth)];
    else [rest.y, rest.height] = [rest.y + depth, Math.max(0, rest.height - depth)];
  }
  return boxes;
}

/** A tile for each zone, with what did no work left out. @param {Reading} reading */
function zoneTiles({ run, flops }) {
  /** @type {Tile[]} */
  const tiles = run.zones.map(({ name }, zone) => ({ name, zone, flops: [], capacity: 0, children: [] }));
  run.hosts.forEach(({ name, zone, capacity }, place) =>
    tiles[zone].children.push({ name, flops: flops[place], capacity, children: [] }),
  );
  for (let zone = tiles.length - 1; zone >= 0; zone--) {
    const [tile, { parent }] = [tiles[zone], run.zones[zone]];
    tile.capacity = sum(tile.children.map((child) => child.capacity));
    tile.flops = columnSums(
      tile.children.map((child) => child.flops),
      run.categories.length,
    );
    tile.children = tile.children.filter((child) => sum(child.flops) > 0).sort((a, b) => sum(b.flops) - sum(a.flops));
    if (parent !== null) tiles[parent].children.push(tile);
  }
  return tiles;
}

/** @param {Run} run @param {Page} page @returns {View} */
function treemapView(run, page) {
  let focus = 0;
  /** @type {string | null} */
  let focusedHost = null;
  let showsHosts = true;
  /** @param {number} zone @param {string | null} host */
  const visit = (zone, host) => (([focus, focusedHost] = [zone, host]), page.redraw());

  return (reading, width, controls) => {
    const tiles = zoneTiles(reading);
    const path = [focus];
    for (let parent = run.zones[focus].parent; parent !== null; parent = run.zones[parent].parent) path.unshift(parent);
    for (const zone of path)
      button(
        controls,
        clipped(run.zones[zone].name, 160),
        () => visit(zone, null),
        zone === focus && focusedHost === null,
      );
    button(controls, "Zones only", () => ((showsHosts = !showsHosts), page.redraw()), !showsHosts);
    const root =
      tiles[focus].children.find((child) => child.zone === undefined && child.name === focusedHost) ?? tiles[focus];
    const key = legend(categoryKey(reading), width);
    const hasWork = sum(root.flops) > 0;
    const whole = { x: 0, y: key.height + 2, width: width - 16, height: hasWork ? Math.min(560, width * 0.55) : 20 };
    const svg = figure(width, whole.y + whole.height + 2, "Treemap of work");
    key.draw(svg, 0, 0);

    /** @param {Tile} tile @param {Box} box @param {number} zone that holds it */
    const draw = (tile, box, zone) => {
      const group = shape(svg, "g", { class: tile.zone === undefined ? "host" : "zone", cursor: "pointer" });
      const work = sum(tile.flops);
      explain(group, () => [
        tile.name,
        `${withPrefix(work, "flop")}, ${percent(usage(reading, work, tile.capacity))} of its capacity`,
        ...categoryShares(run, tile.flops),
      ]);
      group.onclick = () => (tile.zone === undefined ? visit(zone, tile.name) : visit(tile.zone, null));
      const isOpen =
        tile.children.length > 0 && (showsHosts || tile.children.some((child) => child.zone !== undefined));
      if (!isOpen) return fillTile(group, tile, box, reading);
      // Headings lie over their zones rather than beside them, which keeps areas true.
      squarify(
        tile.children.map((child) => sum(child.flops)),
        box,
      ).forEach((part, at) => draw(tile.children[at], part, tile.zone ?? zone));
      if (tile === root || (tile.children.length === 1 && tile.children[0].zone !== undefined)) return;
      svg.append(group);
      shape(group, "rect", { ...box, fill: "none", stroke: theme().ink, "stroke-width": 2 });
      const name = clipped(tile.name, box.width - 12);
      if (!name || box.height < 40 || tile.children.some((child) => child.zone !== undefined)) return;
      shape(group, "rect", {
        x: box.x,
        y: box.y,
        width: Math.min(box.width, 12 + name.length * 7),
        height: 18,
        fill: theme().ink,
      });
      label(group, box.x + 5, box.y + 13, name, { fill: theme().paper, "font-weight": "bold" });
    };
    let top = root;
    while (top.children.length === 1 && top.children[0].zone !== undefined) top = top.children[0];
    if (hasWork) draw(top, whole, focus);
    else label(svg, 0, whole.y + 14, "No work was done here in this slice.", { fill: theme().faint });
    return svg;
  };
}

/** Slices a tile by category, always in the same order, so that shares compare. @param {SVGElement} group @param {Tile} tile @param {Box} box @param {Reading} reading */
function fillTile(group, tile, box, { run, colours }) {
  let [x, under] = [box.x, ""];
  tile.flops.forEach((flops, part) => {
    const share = flops / sum(tile.flops);
    if (share === 0) return;
    shape(group, "rect", { ...box, x, width: share * box.width, fill: colours[part] });
    if (share < 1 && share * box.width > 36 && box.height > 62) {
      const text = share * box.width > 170 ? `${clipped(run.categories[part], 120)} ${percent(share)}` : percent(share);
      label(group, x + (share * box.width) / 2, box.y + box.height / 2 + 4, text, {
        "text-anchor": "middle",
        fill: inkOn(colours[part]),
      });
    }
    [x, under] = [x + share * box.width, under || colours[part]];
  });
  shape(group, "rect", { ...box, fill: "none", stroke: theme().paper, "stroke-width": Math.min(2, box.width / 10) });
  const name =
    [tile.name, `${tile.name.split(" … ")[0]} …`].find((name) => clipped(name, box.width) === name) ??
    clipped(tile.name, box.width);
  if (box.height > 20) label(group, box.x + 4, box.y + box.height - 6, name, { fill: inkOn(under), "font-size": 11 });
}
