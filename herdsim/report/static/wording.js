// Numbers and years in words, as wording.py says them. The page's scripts share one module, in this order.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

const firstYear = data.censusYear ?? 0;
const yearPrefix = data.censusYear ? "" : "year ";
const yearAxis = data.censusYear ? "Year" : "Years from now";
const allYears = Array.from({ length: data.years + 1 }, (_, year) => firstYear + year);
const never = `not within ${counted(data.years, "year")}`;

function counted(n, noun) {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

function percent(share, digits = 2) {
  if (Number.isNaN(share)) return "–";
  const text = String(Number((100 * share).toPrecision(digits)));
  return text === "100" && share < 1 ? "over 99%" : `${text}%`;
}

function targetText(threshold, wanted) {
  if (wanted) return threshold ? `allele ${percent(1 - threshold, 6)} or more` : "no other allele";
  return threshold ? `${percent(threshold, 6)} or less` : "no copy left";
}

const yearText = (year) => `${yearPrefix}${firstYear + year}`;

// A result is {chance, low, median, high, state}, as in grids.py. A year beyond the simulated ones is Infinity.
const comesBack = ({ state }) => Boolean(state & 1);
const unconfirmed = ({ state }) => Boolean(state & 2);
const slowness = (result) => (comesBack(result) ? data.years + 1 : Math.min(result.median, data.years + 2));

function medianText(result) {
  if (result.state) return comesBack(result) ? "keeps coming back" : "not confirmed";
  return result.median === Infinity ? never : result.median === 0 ? "already" : yearText(result.median);
}

function intervalText({ low, high }) {
  if (low === Infinity || high === 0 || data.replicates === 1) return "";
  if (high === Infinity) return `${yearText(low)} to after ${yearText(data.years)}`;
  return `${data.censusYear ? "" : "years "}${firstYear + low}–${firstYear + high}`;
}

function doubtText(result) {
  const late = result.state === 2 && result.high > 0 && result.high < Infinity;
  if (unconfirmed(result)) return late ? `may be today, or as late as ${yearText(result.high)}` : "may be at target today";
  if (comesBack(result)) return result.median ? `first at target in ${yearText(result.median)}` : "at target today";
  return result.median === Infinity && result.chance ? `${percent(result.chance)} chance` : intervalText(result);
}

// Children that are strings become text, never markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}
