// The charts of one variant, for the population or a region.

const MOST_REGIONS = 40;

const loadAreas = remembered(async (locus) => {
  const block = data.areas.blocks[locus];
  const [curves, done, reached] = await Promise.all([block.curves, block.done, block.reached].map(unpackDecimal));
  return {
    curve: (name, scenario, area) => curves(data.areas.curveNames.indexOf(name), scenario, area),
    done,
    result(scenario, area, threshold) {
      const [chance, ...years] = [0, 1, 2, 3].map((column) => reached(column, scenario, area)[threshold]);
      const [low, median, high] = years.map((year) => (Number.isNaN(year) ? Infinity : year));
      return { chance, low, median, high };
    },
  };
});

function drawVariant(view, areas) {
  const curve = (name, scenario) => areas.curve(name, scenario, view.area);
  const lines = (build) => view.scenarios.flatMap(build);

  const bands = lines((s) => {
    const edge = { x: allYears, mode: "lines", line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
    const fillcolor = translucent(data.scenarios[s].colour, band);
    return [
      { ...edge, y: percents(curve("freq_p05", s)) },
      { ...edge, y: percents(curve("freq_p95", s)), fill: "tonexty", fillcolor },
    ];
  });
  const means = lines((s) => {
    const high = curve("freq_p95", s);
    const text = Array.from(curve("freq_p05", s), (low, year) => `${percent(low, 3)} to ${percent(high[year], 3)}`);
    return scenarioLine(s, percents(curve("freq_mean", s)), "%{y:.3~r}% (%{text})", { text });
  });
  draw(byId("frequency"), [...bands, ...means], "Frequency (%)", {
    height: 340,
    shapes: thresholdLine(data.thresholds[view.threshold]),
  });

  const done = lines((s) => scenarioLine(s, percents(areas.done(s, view.area, view.threshold)), "%{y:.3~r}%"));
  const goal = targetText(data.thresholds[view.threshold]);
  draw(byId("done"), done, `Chance of ${goal} (%)`, { yaxis: { range: [-2, 102] } });

  // Year 0 is the data, and has no matings.
  const affected = lines((s) => scenarioLine(s, curve("affected_mean", s).slice(1), "%{y:,.3~r}", { x: allYears.slice(1) }));
  draw(byId("affected"), affected, "Calves a year", { yaxis: { autorangeoptions: { include: 1, minallowed: 0 } } });

  const sizes = lines((s) => [
    scenarioLine(s, curve("main_size_mean", s), "%{y:,.4~r} cows"),
    scenarioLine(s, curve("replacement_size_mean", s), "%{y:,.4~r} heifers", { line: { width: 1.2 }, showlegend: false }),
  ]);
  const most = Math.max(1, ...sizes.flatMap((trace) => trace.y));
  draw(byId("size"), sizes, "Animals (head)", { yaxis: { range: [0, 1.12 * most] } });

  drawGenotypes(curve("heterozygous_mean", view.genotypes), curve("homozygous_mean", view.genotypes));
  if (data.areas.regions.length) drawRegions(view, areas);
}

function drawGenotypes(one, two) {
  const carriers = Array.from(one, (share, year) => share + two[year]);
  const layer = (name, shares, fillcolor) => ({
    x: allYears,
    y: percents(shares),
    name,
    mode: "lines",
    stackgroup: "all",
    fillcolor,
    line: { width: 0, color: fillcolor },
    hovertemplate: "%{y:.3~r}%",
  });
  const layers = [
    layer("two copies", two, ink),
    layer("one copy", one, "#8fa3b8b3"),
    layer("none", carriers.map((share) => 1 - share), "#8fa3b826"),
  ];
  // A rare variant would be a sliver on a full scale.
  const top = Math.min(100, 140 * Math.max(...carriers.filter(Number.isFinite), 0)) || 100;
  draw(byId("genotypes"), layers, "Share of animals (%)", { yaxis: { range: [0, top] } });
}

function drawRegions(view, areas) {
  const result = (scenario, region) => areas.result(scenario, region + 1, view.threshold);
  const slowness = (region) => view.scenarios.reduce((sum, s) => sum + yearPlace(result(s, region).median), 0);
  const order = [...data.areas.regions.keys()].sort((a, b) => slowness(b) - slowness(a)).slice(0, MOST_REGIONS);
  const traces = view.scenarios.map((s, position) => {
    const results = order.map((region) => result(s, region));
    const { name, colour } = data.scenarios[s];
    const shape = ["circle", "square", "diamond", "triangle-up"][s % 4];
    const reach = (end) => results.map((r) => Math.abs(yearPlace(r[end]) - yearPlace(r.median)));
    return {
      x: results.map((r) => yearPlace(r.median)),
      y: order.map((_, row) => row + (0.7 * (position + 0.5)) / view.scenarios.length - 0.35),
      name: plain(name),
      mode: "markers",
      marker: { color: colour, size: 7, symbol: results.map((r) => shape + (r.median === Infinity ? "-open" : "")) },
      error_x: { array: reach("high"), arrayminus: reach("low"), color: colour, thickness: 1.2, width: 0 },
      text: results.map((r, row) => `${plain(data.areas.regions[order[row]])}: ${medianText(r)}<br>${doubtText(r)}`),
      hovertemplate: "%{text}",
    };
  });
  const cut = order.length < data.areas.regions.length;
  draw(byId("regions"), traces, cut ? `The ${order.length} slowest of ${data.areas.regions.length} regions` : "", {
    height: Math.max(290, 80 + order.length * Math.max(18, 8 * view.scenarios.length)),
    hovermode: "closest",
    xaxis: { ...axisWithLater(yearAxis), showgrid: true },
    yaxis: {
      tickvals: order.map((_, row) => row),
      ticktext: order.map((region) => plain(data.areas.regions[region], 20)),
      range: [order.length - 0.5, -0.5],
      showgrid: false,
    },
  });
}
