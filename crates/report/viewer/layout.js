// Placing the nodes of a graph. The same graph always gets the same picture.

/** Past this, all-pairs refinement would stall the page, and the radial tree stands. */
const MOST_NODES_REFINED = 700;

/** Nodes in order of distance from one, each with its parent and depth. @param {GraphNode} root */
function searchFrom(root) {
  /** @type {Map<GraphNode, {parent: GraphNode | null, depth: number}>} */
  const reached = new Map([[root, { parent: null, depth: 0 }]]);
  for (const [node, { depth }] of reached) {
    for (const next of node.neighbours) if (!reached.has(next)) reached.set(next, { parent: node, depth: depth + 1 });
  }
  return reached;
}

/** Puts a connected part on rings around its best-connected node, and returns its nodes. @param {GraphNode} root */
function placeRadially(root) {
  const tree = [...searchFrom(root)];
  const leaves = new Map(tree.map(([node]) => [node, 0]));
  for (const [node, { parent }] of tree.toReversed()) {
    leaves.set(node, leaves.get(node) || 1);
    if (parent) leaves.set(parent, (leaves.get(parent) ?? 0) + (leaves.get(node) ?? 0));
  }
  const turn = (2 * Math.PI) / (leaves.get(root) ?? 1);
  /** For each node, where the wedge of its next child starts. @type {Map<GraphNode | null, number>} */
  const starts = new Map();
  for (const [node, { parent, depth }] of tree) {
    const [start, wedge] = [starts.get(parent) ?? 0, (leaves.get(node) ?? 1) * turn];
    starts.set(node, start).set(parent, start + wedge);
    [node.x, node.y] = [depth * Math.cos(start + wedge / 2), depth * Math.sin(start + wedge / 2)];
  }
  return tree.map(([node]) => node);
}

/** Moves nodes until their distances are close to those in the graph (stress majorisation). @param {GraphNode[]} nodes */
function refine(nodes) {
  const distances = nodes.map((node) => {
    const reached = searchFrom(node);
    return nodes.map((other) => reached.get(other)?.depth ?? 0);
  });
  for (let round = 0; round < 120; round++) {
    nodes.forEach((node, row) => {
      let [x, y, weights] = [0, 0, 0];
      nodes.forEach((other, column) => {
        const wanted = distances[row][column];
        if (wanted === 0) return;
        const stretch = wanted / (Math.sqrt((node.x - other.x) ** 2 + (node.y - other.y) ** 2) || 1);
        x += (other.x + (node.x - other.x) * stretch) / wanted ** 2;
        y += (other.y + (node.y - other.y) * stretch) / wanted ** 2;
        weights += 1 / wanted ** 2;
      });
      if (weights > 0) [node.x, node.y] = [x / weights, y / weights];
    });
  }
}

/**
 * Spreads the hosts that hang from one node by a link of their own evenly, in order, over the widest
 * free angle around it. Refinement alone leaves them in a heap.
 * @param {GraphNode} centre
 */
function fanOut(centre) {
  const hostOf = (/** @type {GraphNode} */ link) =>
    [...link.neighbours].find((end) => end !== centre && end.neighbours.size === 1);
  const spokes = [...centre.neighbours].flatMap((link) => {
    const host = link.neighbours.size === 2 && hostOf(link);
    return host ? [{ link, host }] : [];
  });
  if (spokes.length < 2 || centre.neighbours.size < 3) return;
  const others = [...centre.neighbours].filter((other) => !spokes.some(({ link }) => link === other));
  const angles = others.map(({ x, y }) => Math.atan2(y - centre.y, x - centre.x)).sort((a, b) => a - b);
  const gaps = angles.map((angle, at) => [angle, (angles[at + 1] ?? angles[0] + 2 * Math.PI) - angle]);
  const [after, gap] = gaps.sort((a, b) => b[1] - a[1])[0] ?? [-Math.PI / 2, 2 * Math.PI];
  const clearance = others.length ? Math.max(gap * 0.19, (gap - 0.45 * spokes.length) / 2) : 0;
  const reach = sum(spokes.map(({ host }) => Math.hypot(host.x - centre.x, host.y - centre.y))) / spokes.length;
  spokes
    .sort((a, b) => a.host.cells[0] - b.host.cells[0])
    .forEach(({ link, host }, at) => {
      const angle = after + clearance + ((gap - 2 * clearance) * (at + 0.5)) / spokes.length;
      for (const [node, distance] of /** @type {const} */ ([
        [link, reach * (spokes.length > 24 ? 0.86 : 0.62)],
        [host, reach],
      ])) {
        [node.x, node.y] = [centre.x + distance * Math.cos(angle), centre.y + distance * Math.sin(angle)];
      }
    });
}

/** The distance from a typical node to its nearest one. @param {GraphNode[]} nodes */
function spacing(nodes) {
  const nearest = nodes.map((node) =>
    nodes.reduce(
      (least, other) => (other === node ? least : Math.min(least, (node.x - other.x) ** 2 + (node.y - other.y) ** 2)),
      1,
    ),
  );
  return Math.sqrt(nearest.sort((a, b) => a - b)[Math.floor(nodes.length / 4)]);
}

/** Turns a part so that it is widest from left to right. @param {GraphNode[]} nodes */
function level(nodes) {
  const centre = { x: sum(nodes.map(({ x }) => x)) / nodes.length, y: sum(nodes.map(({ y }) => y)) / nodes.length };
  const offsets = nodes.map(({ x, y }) => [x - centre.x, y - centre.y]);
  let angle = Math.atan2(2 * sum(offsets.map(([x, y]) => x * y)), sum(offsets.map(([x, y]) => x * x - y * y))) / 2;
  // The first host goes left, so that two runs on one platform face the same way.
  const hosts = nodes.flatMap((node, at) => (node.kind === "host" ? [{ at, rank: node.cells[0] }] : []));
  const [firstX, firstY] = offsets[hosts.sort((a, b) => a.rank - b.rank)[0]?.at ?? 0];
  if (firstX * Math.cos(angle) + firstY * Math.sin(angle) > 0) angle += Math.PI;
  offsets.forEach(([x, y], at) => {
    [nodes[at].x, nodes[at].y] = [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)];
  });
}

/** @param {Point[]} points @returns {Box} */
function bounds(points) {
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** Places all nodes, one connected part after another in rows. An edge is about 1 long. @param {GraphNode[]} nodes */
function layOut(nodes) {
  const [left, parts] = [
    new Set(nodes.toSorted((a, b) => b.neighbours.size - a.neighbours.size)),
    /** @type {GraphNode[][]} */ ([]),
  ];
  for (const root of left) {
    const part = placeRadially(root);
    if (part.length <= MOST_NODES_REFINED) refine(part);
    if (part.filter((node) => node.neighbours.size > 2).length > 1 || part.length < 7) level(part);
    part.forEach(fanOut);
    part.forEach((node) => left.delete(node));
    parts.push(part);
  }
  const rowWidth = Math.sqrt(2 * sum(parts.map(bounds).map(({ width, height }) => (width + 1) * (height + 1))));
  let [x, y, rowHeight, zone] = [0, 0, 0, parts[0]?.[0].zone];
  for (const part of parts) {
    const box = bounds(part);
    // Unconnected hosts of another zone start a new row, under that zone's name.
    const startsZone = part[0].zone !== zone && part[0].folded === undefined;
    zone = part[0].zone;
    if (x > 0 && (startsZone || x + box.width > rowWidth))
      [x, y, rowHeight] = [0, y + rowHeight + (startsZone ? 2 : 1), 0];
    for (const node of part) [node.x, node.y] = [node.x - box.x + x, node.y - box.y + y];
    [x, rowHeight] = [x + box.width + 1, Math.max(rowHeight, box.height)];
  }
}

/** The convex outline of some points. @param {Point[]} points */
function hull(points) {
  const sorted = points.toSorted((a, b) => a.x - b.x || a.y - b.y);
  return [sorted, sorted.toReversed()].flatMap((side) => {
    /** @type {Point[]} */
    const chain = [];
    for (const point of side) {
      while (chain.length >= 2) {
        const [a, b] = chain.slice(-2);
        if ((b.x - a.x) * (point.y - a.y) > (b.y - a.y) * (point.x - a.x)) break;
        chain.pop();
      }
      chain.push(point);
    }
    return chain;
  });
}
