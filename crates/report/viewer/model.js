// Reading a run's series within a slice of time.

/** Acknowledgements and protocol overhead keep a saturated link near 92% under the default model. */
const SATURATED = 0.85;

/** @param {Run} run @param {number} bin @returns {Slice} */
const binDates = (run, bin) => [bin * run.bin_width, Math.min((bin + 1) * run.bin_width, run.end)];

/** For each bin, the share of it that lies in the slice. @param {Run} run @param {Slice} slice */
function overlaps(run, [from, to]) {
  return Array.from({ length: run.bins }, (_, bin) => {
    const [start, end] = binDates(run, bin);
    return end > start ? Math.max(0, Math.min(end, to) - Math.max(start, from)) / (end - start) : 0;
  });
}

/** @param {number} rows @param {number} columns @returns {number[][]} */
const zeros = (rows, columns) => Array.from({ length: rows }, () => Array(columns).fill(0));

/** Adds rows up, column by column. @param {number[][]} rows @param {number} columns */
const columnSums = (rows, columns) =>
  Array.from({ length: columns }, (_, column) => sum(rows.map((row) => row[column])));

/** Totals by place and part. @param {Series[]} all @param {number[]} shares @param {number} places @param {number} parts */
function tabulate(all, shares, places, parts) {
  const table = zeros(places, parts);
  for (const { place, part, total, first, shape } of all) {
    table[place][part] +=
      (total * shape.reduce((inside, value, at) => inside + value * shares[first + at], 0)) / (sum(shape) || 1);
  }
  return table;
}

/** Amounts a second, by part and bin, over all places. @param {Run} run @param {Series[]} all @param {number} parts */
function ratesOverTime(run, all, parts) {
  const rates = zeros(parts, run.bins);
  const lengths = rates[0].map((_, bin) => binDates(run, bin)).map(([start, end]) => end - start || 1);
  for (const { part, total, first, shape } of all) {
    const scale = total / (sum(shape) || 1);
    shape.forEach((value, at) => (rates[part][first + at] += (value * scale) / lengths[first + at]));
  }
  return rates;
}

/** @param {Run} run */
const bandCount = (run) => Math.ceil(run.hosts.length / run.cells_per_band);

/** The categories that did any work or sent any byte. @param {Run} run */
const usedCategories = (run) =>
  [...new Set([...run.host_use, ...run.link_use].map((series) => series.part))].sort((a, b) => a - b);

/** @param {Run} run @param {Slice} slice @param {string[]} categories of all runs, so that they share colours @returns {Reading} */
function read(run, slice, categories) {
  const [shares, parts] = [overlaps(run, slice), run.categories.length];
  return {
    run,
    slice,
    seconds: Math.max(0, Math.min(slice[1], run.end) - slice[0]),
    isWhole: slice[0] <= 0 && slice[1] >= run.end,
    flops: tabulate(run.host_use, shares, run.hosts.length, parts),
    bytes: tabulate(run.link_use, shares, run.links.length, parts),
    states: tabulate(run.states, shares, bandCount(run), STATES.length),
    colours: run.categories.map(
      (name) => CATEGORY_COLOURS[categories.indexOf(name) % CATEGORY_COLOURS.length] ?? theme().faint,
    ),
  };
}

/** The share of a capacity that an amount used. @param {Reading} reading @param {number} amount @param {number} capacity */
const usage = (reading, amount, capacity) => (amount > 0 && capacity > 0 ? amount / capacity / reading.seconds : 0);

/** Names and colours of the categories, unless there are none to tell apart. @param {Reading} reading @returns {[string, string][]} */
function categoryKey({ run, colours }) {
  const used = usedCategories(run);
  return used.some((part) => part > 0) ? used.map((part) => [run.categories[part], colours[part]]) : [];
}

/** A line for each category that has a share of the amounts. @param {Run} run @param {number[]} amounts */
function categoryShares(run, amounts) {
  const total = sum(amounts);
  if (amounts[0] === total) return [];
  return amounts.flatMap((amount, part) => (amount > 0 ? [`${run.categories[part]}: ${percent(amount / total)}`] : []));
}

/** The hosts or shared links that used the most of their capacity. @param {Reading} reading @param {"hosts" | "links"} kind */
function busiest(reading, kind) {
  const { run } = reading;
  const amounts = kind === "hosts" ? reading.flops : reading.bytes;
  // Over the whole run, each resource's own figure is known, even inside a block.
  const all = reading.isWhole
    ? run[`busiest_${kind}`]
    : run[kind].map((cell, place) => ({ ...cell, amount: sum(amounts[place]) })).filter((cell) => !cell.is_fatpipe);
  const shares = all.map(({ name, amount, capacity }) => ({ name, capacity, share: usage(reading, amount, capacity) }));
  return shares
    .filter(({ share }) => share > 0)
    .sort((a, b) => b.share - a.share)
    .slice(0, 3);
}
