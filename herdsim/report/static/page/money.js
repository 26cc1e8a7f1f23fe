// Each scenario's money against the baseline's: where it goes, and when it has paid for itself.

// Patterns as well as colours tell the parts apart.
const PART_LOOKS = [
  ["#0072B2", ""],
  ["#E69F00", "/"],
  ["#56B4E9", "."],
  ["#CC79A7", "x"],
];

const MOST_BARS = 12;

function drawMoney(view) {
  if (!byId("money-parts")) return;
  const { parts, byArea, currency } = data.money;
  const { savings, soFar } = byArea[view.area];
  const others = chartedScenarios(view, MOST_BARS).slice(1);
  const amounts = { tickformat: "~s", zeroline: true, zerolinecolor: ink };
  const unit = currency ? ` (${plain(currency)})` : "";

  const bars = parts.map((name, part) => ({
    type: "bar",
    orientation: "h",
    name,
    y: [...others.keys()],
    x: others.map((scenario) => savings[scenario][part]),
    width: 0.45,
    marker: { color: PART_LOOKS[part][0], pattern: { shape: PART_LOOKS[part][1], fillmode: "overlay", size: 6 } },
    hovertemplate: "%{x:,.3~r}",
  }));
  const net = {
    name: "Net",
    mode: "markers",
    y: [...others.keys()],
    x: others.map((scenario) => soFar[scenario].at(-1)),
    marker: { symbol: "diamond", size: 12, color: "white", line: { color: ink, width: 2 } },
    hovertemplate: "%{x:,.3~r}",
  };
  const names = others.map((scenario, row) => ({ text: plain(data.scenarios[scenario].name, 45), xref: "paper", x: 0, xanchor: "left", y: row - 0.2, yanchor: "bottom", showarrow: false, bgcolor: "#ffffffcc" }));
  draw(byId("money-parts"), [...bars, net], {
    height: Math.max(200, 100 + 56 * others.length),
    margin: { l: 10, r: 10, t: 8, b: 40 },
    barmode: "relative",
    showlegend: true,
    hovermode: "closest",
    annotations: names,
    xaxis: { ...amounts, showgrid: true, tickmode: "auto", nticks: 6, title: { text: `← costs more · saves →${unit}`, standoff: 4 } },
    yaxis: { visible: false, range: [others.length - 0.6, -0.65] },
  });

  const charted = chartedScenarios(view).slice(1);
  const lines = charted.map((scenario) => scenarioLine(scenario, view, soFar[scenario], "%{y:,.3~r}"));
  const paybacks = charted.flatMap((scenario) => {
    const year = soFar[scenario].findLastIndex((saving) => saving < 0) + 1;
    const hasCrossed = year > 0 && year <= data.years;
    return hasCrossed ? [{ x: firstYear + year, y: soFar[scenario][year], text: yearText(year), ax: -12, ay: -22, arrowhead: 0, arrowwidth: 1 }] : [];
  });
  draw(byId("money-payback"), lines, { height: 240, margin: { l: 36, r: 10, t: 30, b: 22 }, yaxis: amounts, annotations: paybacks });
}
