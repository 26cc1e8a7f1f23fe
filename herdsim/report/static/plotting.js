// The look that every chart shares.

const { ink, muted, grid, band } = data.style;
const DASHES = { solid: "solid", dashed: "dash", dashdot: "dashdot", dotted: "dot" };
const PRINT_WIDTH = { wide: 670, narrow: 325 };
const waiting = new Map();
const drawn = new Set();

// Plotly reads its labels as a little HTML and TeX, so users' names must be escaped.
function plain(text, most = 40) {
  const letters = [...text];
  const short = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("$", "&#36;");
}

const translucent = (colour, opacity) => colour + Math.round(255 * opacity).toString(16).padStart(2, "0");
const percents = (shares) => Array.from(shares, (share) => 100 * share);

function scenarioLine(index, y, format, extra = {}) {
  const { name, colour, dash } = data.scenarios[index];
  return {
    x: allYears,
    y: Array.from(y),
    name: plain(name),
    mode: "lines",
    hovertemplate: format,
    ...extra,
    line: { color: colour, dash: DASHES[dash], width: 2.4, ...extra.line },
  };
}

function thresholdLine(threshold) {
  const y = 100 * threshold;
  const line = { color: muted, width: 1, dash: "dot" };
  const label = { text: `target ${percent(threshold, 6)}`, textposition: "end", yanchor: "bottom", font: { size: 11, color: muted } };
  return threshold ? [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, label }] : [];
}

// A year axis with one more place at its end, for what is not reached within the simulated years.
const yearStep = [1, 2, 5, 10, 20, 50].find((step) => data.years / step <= 6);
const laterPlace = firstYear + data.years + Math.max(1, Math.ceil(0.8 * yearStep));
const yearPlace = (year) => (year === Infinity ? laterPlace : firstYear + year);

function axisWithLater(title) {
  // Every other tick, so that the labels also fit a phone.
  const ticks = allYears.filter((year) => year % (2 * yearStep) === 0);
  const room = 0.6 + data.years / 25;
  return {
    title: { text: title, standoff: 6 },
    tickvals: [...ticks, laterPlace],
    ticktext: [...ticks.map(String), "later"],
    range: [firstYear - room, laterPlace + room],
  };
}

// Queues a chart; `drawWaiting` draws it.
function draw(node, traces, yTitle, { xaxis = { dtick: yearStep }, yaxis, height = 290, ...rest } = {}) {
  const axis = { gridcolor: grid, zeroline: false, fixedrange: true, automargin: true, tickfont: { color: muted }, ticklabelstandoff: 4 };
  const years = { showgrid: false, showline: true, linecolor: muted, tickangle: 0, tickformat: "d", tick0: 0 };
  const amounts = { rangemode: "tozero", exponentformat: "none", separatethousands: true };
  const layout = {
    height,
    margin: { l: 60, r: 18, t: 36, b: 46 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: ink },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    dragmode: false,
    xaxis: { ...axis, ...years, title: { text: yearAxis, standoff: 6 }, ...xaxis },
    yaxis: { ...axis, ...amounts, title: { text: yTitle, standoff: 8 }, ...yaxis },
    ...rest,
  };
  if (node.closest("#explorer") && !node.offsetParent) return; // not shown for this variant
  node.style.height = `${height}px`;
  waiting.set(node, { traces, layout });
}

function drawNow(node) {
  // Starting Plotly is the slowest part of opening the page, so it waits until the rest works.
  if (!window.Plotly) document.head.append(element("script", "", byId("plotly-source").textContent));
  const { traces, layout } = waiting.get(node);
  waiting.delete(node);
  drawn.add(node);
  Plotly.react(node, traces, layout, { displayModeBar: false });
}

// One chart at a time, the nearest to the screen first, so that the page answers clicks in between.
async function drawWaiting() {
  const distance = (node) => Math.abs(node.getBoundingClientRect().top - innerHeight / 3);
  while (waiting.size) {
    await new Promise((resume) => setTimeout(resume));
    const [nearest] = [...waiting.keys()].sort((a, b) => distance(a) - distance(b));
    if (nearest) drawNow(nearest);
  }
}

function fitCharts(printing = false) {
  [...waiting.keys()].forEach(drawNow);
  for (const node of drawn) {
    const width = printing ? PRINT_WIDTH[node.closest(".wide") ? "wide" : "narrow"] : node.clientWidth;
    if (width && width !== node.layout.width) Plotly.relayout(node, { width, "font.size": printing ? 9 : 12 });
  }
}
