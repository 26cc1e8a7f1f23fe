// The charts of one variant, for the population, a breed or a region.

const MOST_AREAS = 40;
const areaNames = [...data.areas.breeds, ...data.areas.regions];

const loadAreas = remembered(async (locus) => {
  const block = data.areas.blocks[locus];
  const [curves, done, reached] = await Promise.all([block.curves, block.done, block.reached].map(unpackDecimal));
  return {
    curve: (name, scenario, area) => curves(data.areas.curveNames.indexOf(name), scenario, area),
    done,
    result(scenario, area, threshold) {
      const [chance, state, ...years] = [0, 4, 1, 2, 3].map((column) => reached(column, scenario, area)[threshold]);
      const [low, median, high] = years.map((year) => (Number.isNaN(year) ? Infinity : year));
      return { chance, low, median, high, state };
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
  const bulls = view.scenarios
    .filter((s) => curve("bull_freq_mean", s).some(Number.isFinite))
    .map((s) =>
      scenarioLine(s, percents(curve("bull_freq_mean", s)), "%{y:.3~r}% in the bulls", {
        mode: "lines+markers",
        line: { width: 0.8, dash: "solid" },
        marker: { symbol: "circle-open", size: 5 },
        meta: "bulls",
        showlegend: false,
      }),
    );
  const key = { x: [null], y: [null], name: "their bulls", meta: "key", mode: "lines+markers", hoverinfo: "skip" };
  if (bulls.length) bulls.push({ ...key, line: { width: 0.8, color: muted }, marker: { symbol: "circle-open", size: 5 } });
  const { thresholds, wanted, timed } = data.loci[view.locus];
  draw(byId("frequency"), [...bands, ...means, ...bulls], wanted ? "Frequency of the other alleles (%)" : "Frequency (%)", {
    height: 340,
    xaxis: { dtick: yearStep, range: [firstYear, firstYear + 1.01 * data.years] },
    shapes: timed ? thresholdLine(thresholds[view.threshold]) : [],
  });
  if (wanted) {
    const shares = lines((s) => scenarioLine(s, percents(curve("main_two_wanted_mean", s)), "%{y:.3~r}%"));
    draw(byId("two-wanted"), shares, "Share of milking cows (%)", { yaxis: { range: [0, 102] } });
  }

  const done = lines((s) => scenarioLine(s, percents(areas.done(s, view.area, view.threshold)), "%{y:.3~r}%"));
  const goal = targetText(thresholds[view.threshold], wanted);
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
  if (areaNames.length) drawRegions(view, areas);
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
  const total = (region) => view.scenarios.reduce((sum, s) => sum + slowness(result(s, region)), 0);
  const isRegion = (area) => area >= data.areas.breeds.length;
  const order = [...areaNames.keys()].sort((a, b) => isRegion(a) - isRegion(b) || total(b) - total(a)).slice(0, MOST_AREAS);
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
      marker: { color: colour, size: 7, symbol: results.map((r) => (comesBack(r) ? "x" : shape + (r.median === Infinity || r.state ? "-open" : ""))) },
      error_x: { array: reach("high"), arrayminus: reach("low"), color: colour, thickness: 1.2, width: 0 },
      text: results.map((r, row) => `${plain(areaNames[order[row]])}: ${medianText(r)}<br>${doubtText(r)}`),
      hovertemplate: "%{text}",
    };
  });
  draw(byId("regions"), traces, order.length < areaNames.length ? `The ${order.length} slowest of ${areaNames.length}` : "", {
    height: Math.max(290, 80 + order.length * Math.max(18, 8 * view.scenarios.length)),
    hovermode: "closest",
    xaxis: { ...axisWithLater(yearAxis), showgrid: true },
    yaxis: {
      tickvals: order.map((_, row) => row),
      ticktext: order.map((region) => (isRegion(region) ? plain(areaNames[region], 20) : `<b>${plain(areaNames[region], 20)}</b>`)),
      range: [order.length - 0.5, -0.5],
      showgrid: false,
    },
  });
}
