// Merit given up against the deadline, with the plans that need no optimiser marked beside it.

const BASELINES = [
  ["catalogue", "today's bulls", "square"],
  ["exclude_carriers", "carriers banned", "x"],
  ["best_clean", "best non-carriers", "diamond-open"],
];

function drawFrontier(node) {
  const { frontier, colour } = data.scenarios[node.dataset.frontier];
  const points = (name, rows, look) => ({
    x: rows.map((row) => yearPlace(row.year ?? Infinity)),
    y: rows.map((row) => row.merit_given_up),
    text: rows.map((row) => medianText({ median: row.year ?? Infinity })),
    name,
    mode: "markers",
    hovertemplate: "%{text}: %{y:,.3~r} given up",
    cliponaxis: false,
    ...look,
  });
  const traces = [
    points("best plan for each deadline", frontier.filter((row) => row.plan === "deadline"), {
      mode: "lines+markers",
      line: { color: colour, width: 2.4 },
      marker: { size: 5 },
    }),
    points("this scenario", frontier.filter((row) => row.chosen), { marker: { color: colour, size: 14, line: { color: ink, width: 1.5 } } }),
    ...BASELINES.map(([plan, name, symbol]) =>
      points(name, frontier.filter((row) => row.plan === plan), { marker: { color: ink, size: 10, symbol } }),
    ),
  ];
  draw(node, traces.filter((trace) => trace.x.length), "Merit below the best team", {
    height: 340,
    hovermode: "closest",
    xaxis: axisWithLater(`Deadline (${yearAxis.toLowerCase()})`),
  });
}
