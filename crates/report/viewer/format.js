// Numbers in words.

/** @param {number[]} values */
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @param {number[]} values */
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

/** @param {number} value */
const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));

/** @param {number} value @param {string} unit */
function withPrefix(value, unit) {
  const rank = Math.max(0, Math.min(6, Math.floor(Math.log10(Math.abs(value) * 1.0005 || 1) / 3)));
  return `${rounded(value / 1000 ** rank)} ${["", "k", "M", "G", "T", "P", "E"][rank]}${unit}`.trim();
}

/** The unit that suits a duration. @param {number} seconds @returns {[number, string]} */
function timeUnit(seconds) {
  if (seconds >= 4 * 86400) return [86400, "days"];
  if (seconds >= 4 * 3600) return [3600, "h"];
  if (seconds >= 1 || seconds === 0) return [1, "s"];
  return seconds >= 1e-3 ? [1e-3, "ms"] : [1e-6, "µs"];
}

/** @param {number} seconds */
function duration(seconds, digits = 4) {
  const [size, unit] = timeUnit(seconds);
  return `${rounded(seconds / size, digits)} ${unit}`;
}

/** @param {number} share */
function percent(share) {
  if (!(share > 0)) return "0%";
  return share < 0.001 ? "<0.1%" : `${(share * 100).toFixed(share < 0.0995 ? 1 : 0)}%`;
}

/** @param {number} count @param {string} noun */
const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

/** @param {string[]} items */
const listed = (items) => new Intl.ListFormat("en-GB").format(items);

/** Cuts text to fit so many pixels. @param {string} text @param {number} pixels */
function clipped(text, pixels) {
  const [room, letters] = [Math.floor(pixels / 6.6), [...text]];
  if (letters.length <= room) return text;
  return room < 4 ? "" : `${letters.slice(0, room - 1).join("")}…`;
}

/** About `count` round values between two others. @param {number} low @param {number} high @param {number} count */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const step = [1, 2, 5, 10]
    .map((factor) => factor * 10 ** Math.floor(Math.log10(rough)))
    .find((step) => step >= rough * 0.999);
  if (!step) return [low];
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/** How many digits tell the two ends of a slice apart. @param {Slice} slice */
const digitsFor = ([from, to]) => Math.min(16, 4 + Math.floor(Math.log10(to / (to - from))));
