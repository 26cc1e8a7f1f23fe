// Bull merit against the deadline, with the plans that need no optimiser marked beside it.

const SIMPLE_PLANS = [
  ["catalogue", "today's bulls", "square"],
  ["exclude_carriers", "today's bulls without carriers", "x"],
  ["best_clean", "best non-carriers", "diamond-open"],
];

function drawFrontier(node) {
  const { frontier, colour } = data.scenarios[node.dataset.frontier];
  // One more place at the end of the axis, for what is not reached within the simulated years.
  const later = firstYear + data.years + Math.ceil(yearStep / 2);
  const ticks = allYears.filter((year) => year % yearStep === 0);
  const points = (name, rows, look) => ({
    x: rows.map((row) => (row.year === null ? later : firstYear + row.year)),
    y: rows.map((row) => row.merit),
    text: rows.map((row) => answerText({ median: row.year ?? Infinity })),
    name,
    mode: "markers",
    hovertemplate: "%{text}: merit %{y:,.4~r}",
    cliponaxis: false,
    ...look,
  });
  const traces = [
    points("best plan for each deadline", frontier.filter((row) => row.plan === "deadline"), { mode: "lines+markers", line: { color: colour, width: 2.4 }, marker: { size: 5 } }),
    points("this scenario", frontier.filter((row) => row.chosen), { marker: { color: colour, size: 14, line: { color: ink, width: 1.5 } } }),
    ...SIMPLE_PLANS.map(([plan, name, symbol]) => points(name, frontier.filter((row) => row.plan === plan), { marker: { color: ink, size: 10, symbol } })),
  ];
  draw(node, traces.filter((trace) => trace.x.length), {
    height: 300,
    showlegend: true,
    hovermode: "closest",
    xaxis: { title: { text: "Deadline", standoff: 4 }, tickmode: "array", tickvals: [...ticks, later], ticktext: [...ticks.map(String), "later"], range: [firstYear - 1, later + 1] },
    yaxis: { title: { text: "Bulls' mean merit", standoff: 8 }, rangemode: "normal" },
  });
}
