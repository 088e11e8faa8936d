// What happened, in words, and how two runs differ.

/** @param {Reading} reading */
const meanHostUse = (reading) =>
  usage(reading, sum(reading.flops.map(sum)), sum(reading.run.hosts.map((cell) => cell.capacity)));

/** @param {Reading} reading */
function whereTimeWent({ run, states, seconds: length, isWhole }) {
  const seconds = columnSums(states, STATES.length);
  const words = ["suspended", "computing", "on disks", "sending", "receiving", "sleeping", "waiting for others"];
  const ranked = seconds
    .map((time, state) => ({ share: time / sum(seconds), state }))
    .filter(({ share }) => share >= 0.001);
  const shares = ranked
    .sort((a, b) => b.share - a.share)
    .map(({ share, state }) => `${percent(share)} ${words[state]}`);
  if (!run.gantt.processes && shares.length)
    return `On average, ${rounded(sum(seconds) / length)} tasks ran at a time.`;
  return shares.length
    ? `The time of ${isWhole ? counted(run.gantt.processes, "process", "processes") : "processes"} went on ${listed(shares)}.`
    : "No process was active.";
}

/** @param {Reading} reading */
function verdict(reading) {
  const [[host, ...hosts], [link, ...links]] = [busiest(reading, "hosts"), busiest(reading, "links")];
  /** @param {string} kind @param {{name: string, share: number}[]} others */
  const next = (kind, others) =>
    others.length
      ? ` Next among ${kind}: ${listed(others.map(({ name, share }) => `${name} (${percent(share)})`))}.`
      : "";
  const onLink = link && `${link.name}, at ${percent(link.share)} of its ${withPrefix(link.capacity, "B/s")}`;
  const onHost = host && `${host.name}, at ${percent(host.share)} of its ${withPrefix(host.capacity, "flop/s")}`;
  const [isLinkFull, isHostFull] = [link?.share >= SATURATED, host?.share >= SATURATED];
  const lines = [
    link ? `${isLinkFull ? "Bottleneck: link" : "The busiest link was"} ${onLink}.${next("links", links)}` : "",
    host ? `${isHostFull ? "Bottleneck: host" : "The busiest host was"} ${onHost}.${next("hosts", hosts)}` : "",
  ];
  if (isHostFull && !isLinkFull) lines.reverse();
  const { run, isWhole } = reading;
  const neverIdle = run.occupied.filter(
    ({ disk, seconds }) => isWhole && seconds >= SATURATED * run.end && (disk !== null || !isHostFull),
  );
  lines.unshift(
    ...neverIdle.map(({ name, disk, seconds }) =>
      disk === null
        ? `Host ${name} was computing for ${percent(seconds / run.end)} of the run, though not at its declared capacity.`
        : `Bottleneck: disk ${disk} of ${name}, in use for ${percent(seconds / run.end)} of the run.`,
    ),
  );
  const fatpipes = run.links.flatMap((cell, place) =>
    cell.is_fatpipe ? [{ name: cell.name, share: usage(reading, sum(reading.bytes[place]), cell.capacity) }] : [],
  );
  const [fatpipe] = fatpipes.filter(({ share }) => share >= SATURATED).sort((a, b) => b.share - a.share);
  if (fatpipe)
    lines.push(
      `The fatpipe ${fatpipe.name} carried ${percent(fatpipe.share)} of the bandwidth that each flow may have.`,
    );
  if (!isLinkFull && !isHostFull && !neverIdle.length && !fatpipe && (link || host)) {
    const hasBlocks = run.hosts.some((cell) => cell.count > 1);
    lines.unshift(
      `No host or link averaged ${percent(SATURATED)} of its declared capacity.${hasBlocks && !isWhole ? " In a slice, a block of hosts or links can hide a busy one." : ""}`,
    );
  }
  return lines.filter(Boolean);
}

/** @param {HTMLElement} parent @param {Reading} reading */
function writeSummary(parent, reading) {
  const { run, slice, seconds, isWhole } = reading;
  if (!isWhole && seconds === 0) return void html(parent, "p", {}, `This run had ended, at ${duration(run.end)}.`);
  const { failure, host_outages: outages, cut_transfers: cut } = run.mishaps;
  if (failure !== null) html(parent, "p", { class: "failure" }, "The run failed: ").append(failure);
  const hosts = counted(sum(run.hosts.map((cell) => cell.count)), "host");
  const traffic = `, and moved ${withPrefix(run.bytes, "B")} in ${counted(run.messages, "transfer")}`;
  const opening = isWhole
    ? `The run lasted ${duration(run.end)} on ${hosts}${run.messages ? traffic : ""}.`
    : `For ${duration(seconds)} from ${duration(slice[0], digitsFor(slice))}, on ${hosts}.`;
  const flops = columnSums(reading.flops, run.categories.length);
  const shares = categoryShares(run, flops);
  const work = `Hosts delivered ${withPrefix(sum(flops), "flop")}, ${percent(meanHostUse(reading))} of what they could${shares.length ? ` (${shares.join(", ")})` : ""}.`;
  html(parent, "p", {}, `${opening} ${whereTimeWent(reading)} ${sum(flops) > 0 ? work : "No host computed."}`);
  for (const line of verdict(reading)) html(parent, "p", {}, line);
  const mishaps = [
    outages ? `hosts went off ${counted(outages, "time")}` : "",
    cut ? `${counted(cut, "transfer")} did not arrive` : "",
  ].filter(Boolean);
  if (isWhole && mishaps.length) html(parent, "p", {}, `Along the way, ${listed(mishaps)}.`);
  if (!isWhole && seconds < 4 * run.bin_width)
    html(
      parent,
      "p",
      { class: "hint" },
      `Use was recorded in bins of ${duration(run.bin_width)}, so these figures are averages around the slice. Only the lanes of the Gantt chart are exact.`,
    );
}

/** @param {HTMLElement} parent @param {Reading[]} pair */
function writeDifferences(parent, pair) {
  const table = html(parent, "table");
  const heads = html(table, "tr");
  for (const head of ["", ...pair.map(({ run }) => run.title), "Change"]) html(heads, "th", {}, head);
  /** @param {string} name @param {(reading: Reading) => number} measure @param {(value: number) => string} words */
  const row = (name, measure, words) => {
    const [before, after] = pair.map(measure);
    if (before === 0 && after === 0) return;
    const gap = Math.abs(after - before);
    const size = words === percent ? `${rounded(gap * 100, 2)} points` : percent(gap / before);
    const change =
      gap <= 1e-9 * before
        ? "same"
        : before === 0 && words !== percent
          ? "new"
          : `${after > before ? "+" : "−"}${size}`;
    const line = html(table, "tr");
    html(line, "th", {}, name);
    for (const text of [words(before), words(after), change]) html(line, "td", {}, text);
  };
  if (pair.some(({ run }) => run.mishaps.failure !== null)) {
    const line = html(table, "tr");
    html(line, "th", {}, "Outcome");
    for (const text of [...pair.map(({ run }) => (run.mishaps.failure === null ? "finished" : "FAILED")), ""])
      html(line, "td", {}, text);
  }
  row("End of the run", ({ run }) => run.end, duration);
  row("Mean use of hosts", meanHostUse, percent);
  for (const name of new Set(pair.flatMap(({ run }) => run.categories))) {
    const flopsOf = (/** @type {Reading} */ { run, flops }) =>
      sum(flops.map((parts) => parts[run.categories.indexOf(name)] ?? 0));
    row(pair.every(({ run }) => run.categories.length === 1) ? "Work" : `Work, ${name}`, flopsOf, (flops) =>
      withPrefix(flops, "flop"),
    );
  }
  STATES.forEach((name, state) =>
    row(`Time of processes, ${name}`, ({ states }) => sum(states.map((parts) => parts[state])), duration),
  );
  for (const name of new Set(
    pair.flatMap((reading) =>
      busiest(reading, "links")
        .slice(0, 2)
        .map((link) => link.name),
    ),
  )) {
    /** @param {Reading} reading */
    const shareOf = (reading) => {
      const place = reading.run.links.findIndex((cell) => cell.name === name);
      if (place >= 0) return usage(reading, sum(reading.bytes[place]), reading.run.links[place].capacity);
      return busiest(reading, "links").find((link) => link.name === name)?.share ?? NaN;
    };
    // Inside a block, a link's own figure may be known for only one of the runs.
    if (!pair.map(shareOf).some(Number.isNaN)) row(`Use of link ${name}`, shareOf, percent);
  }
}
