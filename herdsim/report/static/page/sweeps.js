// A sweep of one key as curves, and of more as heat maps. sweeps.py lays out the cells row by row.

// What a heat map's cell has room to say.
const SHORT_WORDS = { "keeps coming back": "comes<br>back", "not confirmed": "not<br>known" };

function drawSweepCurve(node, sweep, panel) {
  const places = sweep.numbers ?? [...sweep.columns.keys()];
  const cells = [...places.keys()].sort((a, b) => places[a] - places[b]);
  const curve = {
    x: cells.map((cell) => places[cell]),
    y: cells.map((cell) => panel.values[cell]),
    text: cells.map((cell) => `${plain(sweep.columns[cell])}: ${panel.texts[cell]}`),
    mode: sweep.numbers ? "lines+markers" : "markers",
    line: { color: data.style.accent },
    marker: { color: data.style.accent, symbol: cells.map((cell) => (cell === sweep.best ? "star" : "circle")), size: cells.map((cell) => (cell === sweep.best ? 16 : 7)) },
    cliponaxis: false,
    hovertemplate: "%{text}<extra></extra>",
  };
  // A cell with no year is not left as a gap, which might be read as nothing to report.
  const crosses = cells.filter((cell) => panel.values[cell] === null).map((cell) => ({ x: places[cell], yref: "paper", y: 1, text: "×", font: { size: 16 }, hovertext: panel.texts[cell], showarrow: false }));
  const room = (Math.max(...places) - Math.min(...places)) / 15 || 1;
  const named = !sweep.numbers || places.length <= 8;
  draw(node, [curve], {
    hovermode: "closest",
    annotations: crosses,
    xaxis: {
      title: { text: plain(sweep.across, 50), standoff: 4 },
      range: [Math.min(...places) - room, Math.max(...places) + room],
      tickangle: "auto",
      tickformat: "",
      ...(named ? { tickmode: "array", tickvals: places, ticktext: sweep.columns.map((text) => plain(text, 16)) } : { tickmode: "auto" }),
    },
    yaxis: panel.isYear ? { rangemode: "normal", tickformat: "d", range: [firstYear, firstYear + 1.12 * data.years] } : {},
  });
  return crosses.length ? "× means that there is no such year." : "";
}

function drawSweepMap(node, sweep, panel) {
  const inRows = (cells) => sweep.rows.map((_, row) => cells.slice(row * sweep.columns.length, (row + 1) * sweep.columns.length));
  const known = panel.values.filter((value) => value !== null);
  const low = Math.min(...known);
  const spread = Math.max(...known) - low || 1;
  // From 0 for the worst to 1 for the best; a cell with no value is worse than any.
  const goodness = panel.values.map((value) => {
    if (value === null) return -0.3;
    return panel.higherIsBetter ? (value - low) / spread : 1 - (value - low) / spread;
  });
  const fits = node.clientWidth / sweep.columns.length > 52;
  const labels = panel.texts.map((text, cell) => {
    const short = text.startsWith("not within") ? "later" : (SHORT_WORDS[text] ?? text);
    return `${cell === sweep.best ? "★" : ""}${fits ? short : ""}`;
  });
  const hovers = panel.texts.map((text, cell) => `${plain(sweep.cells[cell], 80)}<br>${text}`);
  const map = {
    type: "heatmap",
    z: inRows(goodness),
    zmin: -0.3,
    zmax: 1,
    colorscale: [[0, "#e6e9ed"], [0.22, "#e6e9ed"], [0.23, "#eef6fc"], [1, "#08508a"]],
    showscale: false,
    text: inRows(labels),
    texttemplate: "%{text}",
    textfont: { size: 11 },
    hovertext: inRows(hovers),
    hovertemplate: "%{hovertext}<extra></extra>",
    xgap: 2,
    ygap: 2,
  };
  const named = (texts, title) => ({ title: { text: plain(title, 40), standoff: 6 }, tickmode: "array", tickvals: [...texts.keys()], ticktext: texts.map((text) => plain(text, 18)), showgrid: false, showline: false });
  draw(node, [map], {
    height: Math.max(230, 60 + 30 * sweep.rows.length),
    hovermode: "closest",
    xaxis: { ...named(sweep.columns, sweep.across), tickangle: "auto" },
    yaxis: { ...named(sweep.rows, sweep.down), rangemode: "normal", autorange: "reversed" },
  });
  return "Darker is better.";
}

function showSweeps(view) {
  for (const holder of document.querySelectorAll("[data-sweep]")) {
    const sweep = data.sweeps[holder.dataset.sweep];
    const panels = sweep.panels[view.locus === null || data.loci.length === 1 ? 0 : view.locus + 1];
    // A measure that is the same in every cell is left to the table.
    const varying = panels.filter((panel) => new Set(panel.texts).size > 1);
    const drawn = varying.length ? varying : panels.slice(0, 1);
    const figures = figuresIn(holder, drawn.length);
    drawn.forEach((panel, index) => {
      const [caption, chart] = figures[index].children;
      const note = (sweep.down ? drawSweepMap : drawSweepCurve)(chart, sweep, panel);
      caption.replaceChildren(element("h3", "", panel.title), element("p", "quiet", note));
      chart.ariaLabel = `Chart: ${panel.title}`;
    });

    const table = holder.parentNode.querySelector("table");
    table.tHead.replaceChildren(element("tr", "", element("th", "", "Scenario"), ...panels.map((panel) => element("th", "n", panel.title))));
    const lines = sweep.cells.map((name, cell) => element("tr", "", element("th", "", name, cell === sweep.best ? " ★" : ""), ...panels.map((panel) => element("td", "n", panel.texts[cell]))));
    table.tBodies[0].replaceChildren(...lines);
  }
}
