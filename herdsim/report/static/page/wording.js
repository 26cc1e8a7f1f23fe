// Numbers and years in words, as wording.py says them. The page's scripts share one module, and this is the first.

const data = JSON.parse(document.getElementById("chart-data").textContent);
const byId = (id) => document.getElementById(id);

const firstYear = data.censusYear ?? 0;
const yearAxis = data.censusYear ? "Year" : "Years from now";
const allYears = Array.from({ length: data.years + 1 }, (_, year) => firstYear + year);

const whole = (value) => Math.round(value).toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const yearText = (year) => `${data.censusYear ? "" : "year "}${firstYear + year}`;
const farmName = (id) => (/^(farm|herd)/i.test(id) ? id : `farm ${id}`);
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

function percent(share, digits = 2) {
  if (!Number.isFinite(share)) return "–";
  const text = String(Number((100 * share).toPrecision(digits)));
  return text === "100" && share < 1 ? "over 99%" : `${text}%`;
}

const frequencyText = (share) => (share > 0 && share < 1e-4 ? "<0.01%" : percent(share));

function targetText(threshold, wanted) {
  if (wanted) return threshold ? `allele ${percent(1 - threshold, 6)} or more` : "no other allele";
  return threshold ? `${percent(threshold, 6)} or less` : "no copy left";
}

// A result is {chance, low, median, high, state}, as in grids.py. A year beyond the simulated ones is Infinity.
const comesBack = ({ state }) => Boolean(state & 1);
const unconfirmed = ({ state }) => Boolean(state & 2);
const mayReturn = ({ state }) => Boolean(state & 4);
const hasYear = (result) => result.median !== Infinity && !comesBack(result) && !unconfirmed(result);
const slowness = (result) => (comesBack(result) ? data.years + 1 : Math.min(result.median, data.years + 2));

function answerText(result) {
  if (comesBack(result)) return "keeps coming back";
  if (unconfirmed(result)) return "not confirmed";
  if (result.median === Infinity) return `not within ${counted(data.years, "year")}`;
  return result.median === 0 ? "already" : yearText(result.median);
}

function intervalText({ low, high }) {
  if (low === Infinity || high === 0 || data.replicates === 1) return "";
  if (high === Infinity) return `${yearText(low)} to after ${yearText(data.years)}`;
  return `${data.censusYear ? "" : "years "}${firstYear + low}–${firstYear + high}`;
}

function doubtText(result) {
  if (unconfirmed(result)) {
    const hasLateYear = !comesBack(result) && result.high > 0 && result.high < Infinity;
    return hasLateYear ? `may be today, or as late as ${yearText(result.high)}` : "may be at target today";
  }
  if (comesBack(result)) return result.median ? `first at target in ${yearText(result.median)}` : "at target today";
  if (result.median === Infinity) return result.chance ? `${percent(result.chance)} chance` : "";
  return mayReturn(result) ? "may return" : intervalText(result);
}

// Children that are strings become text, never markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function resultNodes(result) {
  if (!result) return ["–"];
  const answer = element("span", hasYear(result) ? "year" : "never", answerText(result));
  const doubt = doubtText(result);
  return doubt ? [answer, " ", element("span", "doubt", `(${doubt})`)] : [answer];
}

// A button that changes the view. `choice` is such as {farm: 12}; controls.js acts on it.
function chooser(text, choice) {
  const button = element("button", "link", text);
  button.type = "button";
  button.dataset.choose = JSON.stringify(choice);
  return button;
}
