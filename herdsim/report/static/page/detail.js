// The further charts of one variant, for all farms, a breed or a region.

function showDetail(view, areas) {
  const { wanted, timed } = data.loci[view.locus];
  const curve = (name, scenario = view.scenario) => areas.curve(name, scenario, view.area);
  const lines = (build) => chartedScenarios(view).flatMap(build);
  const inPercent = { yaxis: { ticksuffix: "%" } };
  byId("detail").hidden = !curve("freq_mean");
  if (byId("detail").hidden) return;

  drawIf(wanted, "two-wanted", (node) => {
    const shares = lines((scenario) => scenarioLine(scenario, view, percents(curve("main_two_wanted_mean", scenario)), "%{y:.3~r}%"));
    draw(node, shares, { yaxis: { ticksuffix: "%", range: [0, 102] } });
  });
  drawIf(timed, "done", (node) => {
    const chances = lines((scenario) => scenarioLine(scenario, view, percents(areas.done(scenario, view.area)), "%{y:.3~r}%"));
    draw(node, chances, { yaxis: { ticksuffix: "%", range: [-2, 102] } });
  });
  drawIf(!wanted, "affected", (node) => {
    // Year 0 is the data, and has no matings.
    const calves = lines((scenario) => scenarioLine(scenario, view, curve("affected_mean", scenario).slice(1), "%{y:,.3~r}", { x: allYears.slice(1) }));
    draw(node, calves, { yaxis: { autorangeoptions: { include: 1, minallowed: 0 } } });
  });
  drawIf(curve("bull_freq_mean").some(Number.isFinite), "bull-frequency", (node) => {
    draw(node, lines((scenario) => scenarioLine(scenario, view, percents(curve("bull_freq_mean", scenario)), "%{y:.3~r}%")), inPercent);
  });

  const layer = (name, shares, fillcolor) => ({ x: allYears, y: percents(shares), name, mode: "lines", stackgroup: "all", fillcolor, line: { width: 0 }, hovertemplate: "%{y:.3~r}%" });
  const layers = [layer("two copies", curve("homozygous_mean"), ink), layer("one copy", curve("heterozygous_mean"), "#b1bfcd")];
  draw(byId("genotypes"), layers, { ...inPercent, showlegend: true });

  const sizes = lines((scenario) => [
    scenarioLine(scenario, view, curve("main_size_mean", scenario), "%{y:,.4~r} cows", { line: { width: 2.6 } }),
    scenarioLine(scenario, view, curve("replacement_size_mean", scenario), "%{y:,.4~r} heifers", { line: { width: 1.2 } }),
  ]);
  draw(byId("size"), sizes, { yaxis: { range: [0, 1.12 * Math.max(1, ...sizes.flatMap((trace) => trace.y))] } });
}
