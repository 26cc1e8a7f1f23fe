// The look that every chart shares, and the queue in which they are drawn.

const { ink, muted, grid } = data.style;
const waiting = new Map();

// Plotly reads its labels as a little HTML and TeX, so users' names must be escaped.
function plain(text, most = 40) {
  return shortened(text, most).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("$", "&#36;").replaceAll("%", "&#37;");
}

const translucent = (colour, opacity) => colour + Math.round(255 * opacity).toString(16).padStart(2, "0");
const percents = (shares) => Array.from(shares, (share) => 100 * share);

// The chosen scenario's line is the thickest.
function scenarioLine(scenario, view, y, format, extra = {}) {
  const { name, colour, dash } = data.scenarios[scenario];
  const chosen = scenario === view.scenario;
  return {
    x: allYears,
    y: Array.from(y),
    name: plain(name),
    meta: scenario,
    mode: "lines",
    zorder: chosen ? 1 : 0,
    hovertemplate: format,
    ...extra,
    line: { color: colour, dash: dash === "none" ? "solid" : dash.replaceAll(/(\d+) ?/g, "$1px,").slice(0, -1), width: chosen ? 3.2 : 1.6, ...extra.line },
  };
}

function targetLine(threshold) {
  const y = 100 * threshold;
  const label = { text: "target", textposition: "end", xanchor: "right", yanchor: "bottom", padding: 2, font: { size: 10, color: ink } };
  return { type: "line", layer: "below", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: data.style.target, width: 5 }, label };
}

const yearStep = [1, 2, 5, 10, 20, 50].find((step) => data.years / step <= 4);

// Queues a chart, which `drawWaiting` draws. `layout` is laid over the shared one.
function draw(node, traces, { xaxis, yaxis, height = 240, ...layout } = {}) {
  const axis = { gridcolor: grid, zeroline: false, fixedrange: true, automargin: true, tickfont: { color: muted, size: 11 }, ticklabelstandoff: 3 };
  const years = { showgrid: false, showline: true, linecolor: muted, tickangle: 0, tickformat: "d", tick0: 0, dtick: yearStep };
  if (!data.censusYear) years.title = { text: yearAxis, standoff: 4, font: { size: 11 } };
  node.style.height = `${height}px`;
  waiting.set(node, {
    traces,
    layout: {
      height,
      margin: { l: 36, r: 10, t: 8, b: 22 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: ink },
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
      hovermode: "x unified",
      hoverlabel: { namelength: 24, font: { size: 11 } },
      dragmode: false,
      xaxis: { ...axis, ...years, ...xaxis },
      yaxis: { ...axis, rangemode: "tozero", exponentformat: "none", separatethousands: true, nticks: 5, ...yaxis },
      ...layout,
    },
  });
}

// That many figures, each a caption and a chart. They are kept from one view to the next, as Plotly prefers.
function figuresIn(holder, count) {
  while (holder.children.length < count) {
    const chart = element("div", "chart");
    chart.role = "img";
    holder.append(element("figure", "", element("figcaption"), chart));
  }
  const figures = [...holder.children];
  figures.forEach((figure, index) => (figure.hidden = index >= count));
  return figures.slice(0, count);
}

// A chart with nothing to show takes no room.
function drawIf(condition, id, drawing) {
  byId(id).closest("figure").hidden = !condition;
  if (condition) drawing(byId(id));
}

function drawNow(node) {
  const { traces, layout } = waiting.get(node);
  waiting.delete(node);
  if (!node.clientWidth) return;
  // Starting Plotly is the slowest part of opening the page, so it waits until the words are there.
  if (!window.Plotly) document.head.append(element("script", "", byId("plotly-source").textContent));
  Plotly.react(node, traces, { ...layout, width: node.clientWidth }, { displayModeBar: false });
  // So that print.css can scale it.
  for (const svg of node.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${node.clientWidth} ${layout.height}`);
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
