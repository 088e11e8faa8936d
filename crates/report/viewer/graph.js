// The nodes and edges of the topology view, given which zones are folded.

/** The outermost folded zone around a zone. @param {Run} run @param {Set<number>} folded @param {number} zone */
function foldedAround(run, folded, zone) {
  let found;
  for (let at = /** @type {number | null} */ (zone); at !== null; at = run.zones[at].parent)
    if (folded.has(at)) found = at;
  return found;
}

/** @param {GraphNode} one @param {GraphNode} other */
function connect(one, other) {
  if (one === other) return;
  one.neighbours.add(other);
  other.neighbours.add(one);
}

/** @param {Run} run @param {Set<number>} folded @returns {GraphNode[]} */
function buildGraph(run, folded) {
  /** @type {Map<string, GraphNode>} */
  const nodes = new Map();
  /** @param {GraphNode["kind"]} kind @param {string} key @param {string} name @param {number} zone */
  const node = (kind, key, name, zone) => {
    const found = nodes.get(kind + key) ?? { kind, name, zone, cells: [], neighbours: new Set(), x: 0, y: 0 };
    nodes.set(kind + key, found);
    return found;
  };
  /** @param {"host" | "link"} kind @param {Cell} cell @param {number} place */
  const nodeOf = (kind, cell, place) => {
    const zone = foldedAround(run, folded, cell.zone);
    // The two directions of a cable are one diamond.
    const name =
      cell.twin === null ? cell.name : cell.name.replace(/_(UP|DOWN)$/, "").replace(/^links (from|to) /, "links of ");
    const found =
      zone === undefined
        ? node(kind, `${Math.min(place, cell.twin ?? place)}`, name, cell.zone)
        : Object.assign(
            node(kind, `zone${zone}`, `${kind === "link" ? "links of " : ""}${run.zones[zone].name}`, zone),
            { folded: zone },
          );
    found.cells.push(place);
    return found;
  };
  const all = [
    ...run.hosts.map((cell, place) => nodeOf("host", cell, place)),
    ...run.links.map((cell, place) => nodeOf("link", cell, place)),
  ];
  for (const [one, other] of run.edges) connect(all[one], all[other]);

  // Private links that all lead to one another meet at a switch, which routes do not name.
  const spokes = [...nodes.values()].flatMap((link) => {
    const hosts = [...link.neighbours].filter((other) => other.kind === "host");
    return link.kind === "link" && link.folded === undefined && hosts.length === 1 && link.neighbours.size >= 3
      ? [{ link, host: hosts[0] }]
      : [];
  });
  const hubs = new Map(
    spokes.map(({ link, host }) => [
      link,
      node("hub", `${host.zone}`, `switch of ${run.zones[host.zone].name}`, host.zone),
    ]),
  );
  for (const { link, host } of spokes) {
    const hub = /** @type {GraphNode} */ (hubs.get(link));
    for (const other of [...link.neighbours].filter((other) => other !== host && other !== hub)) {
      link.neighbours.delete(other);
      other.neighbours.delete(link);
      connect(hub, hubs.get(other) ?? other);
    }
    connect(link, hub);
  }
  return [...nodes.values()];
}

/** Folds the largest zones until the picture can be read. @param {Run} run */
function firstFolds(run) {
  const sizes = run.zones.map((_, zone) => run.hosts.filter((cell) => cell.zone === zone).length);
  const folded = new Set(
    sizes.flatMap((size, zone) =>
      size > 0 && size < run.hosts.length && run.zones.every(({ parent }) => parent !== zone) ? [zone] : [],
    ),
  );
  return run.hosts.length + run.links.length > 250 ? folded : new Set(/** @type {number[]} */ ([]));
}
