// The first chart: each variant's course under each scenario, in a panel of its own.

const MOST_PANELS = 6;
const MOST_BANDS = 4; // more would be mud, so then only the baseline and the chosen scenario have theirs
const BAND_OPACITY = { chosen: 0.24, other: 0.08 };

function bandTraces(scenario, view, [low, high]) {
  const opacity = scenario === view.scenario ? BAND_OPACITY.chosen : BAND_OPACITY.other;
  const edge = { x: allYears, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  return [
    { ...edge, y: percents(low) },
    { ...edge, y: percents(high), fill: "tonexty", fillcolor: translucent(data.scenarios[scenario].colour, opacity) },
  ];
}

// Such as "3.7% now; 1% or less by 2038 (2036–2041)", for the chosen scenario.
function panelWords({ wanted, timed, thresholds, goalIsWanted }, { course, curve }) {
  const today = `${frequencyText(goalIsWanted ? curve?.[0] : course.today)} now`;
  const result = course.result();
  if (wanted && !timed) return [`${today}; `, element("b", "", percent(course.later)), ` of cows have two copies in ${yearText(data.milestone)}`];
  if (!result) return [today];
  const goal = targetText(thresholds[0], goalIsWanted).replace(/^allele /, "");
  return [`${today}; ${goal}${hasYear(result) && result.median ? " by" : ":"} `, ...resultNodes(result)];
}

async function loadPanel(locus, view) {
  const lines = await Promise.all(
    chartedScenarios(view).map(async (scenario) => {
      const course = await courseOf(locus, scenario, view);
      return { scenario, course, curve: await course.curve() };
    }),
  );
  return { locus, lines };
}

function loadCourses(view) {
  const loci = view.locus === null ? [...data.loci.keys()].slice(0, MOST_PANELS) : [view.locus];
  return Promise.all(loci.map((locus) => loadPanel(locus, view)));
}

function drawPanel(figure, { locus, lines }, view, height) {
  const variant = data.loci[locus];
  const chosen = lines.find((line) => line.scenario === view.scenario);
  const name = view.locus === null ? chooser(variant.name, { locus }) : element("b", "", variant.name);
  const words = element("div", "", ...panelWords(variant, chosen));
  if (variant.imported.includes(data.scenarios[view.scenario].name)) words.append(element("div", "worse", "Imported semen keeps bringing it in."));
  const [caption, chart] = figure.children;
  caption.replaceChildren(name, " ", element("span", "doubt", variant.effect), words);
  chart.setAttribute("aria-label", `Chart of ${variant.name}. ${words.textContent}`);

  const drawn = lines.filter((line) => line.curve);
  const banded = drawn.filter((line) => line.course.band && (drawn.length <= MOST_BANDS || [0, view.scenario].includes(line.scenario)));
  const bands = banded.flatMap((line) => bandTraces(line.scenario, view, line.course.band));
  const curves = drawn.map((line) => scenarioLine(line.scenario, view, percents(line.curve), "%{y:.2~r}%"));
  const hasTarget = variant.timed && variant.thresholds[0] > 0;
  const target = variant.goalIsWanted ? 1 - variant.thresholds[0] : variant.thresholds[0];
  const values = [...bands, ...curves].flatMap((trace) => trace.y).filter(Number.isFinite);
  const top = Math.max(...values, hasTarget ? 130 * target : 0) || 1;
  chart.hidden = !drawn.length;
  draw(chart, [...bands, ...curves], {
    height,
    shapes: hasTarget ? [targetLine(target)] : [],
    xaxis: { range: [firstYear, firstYear + data.years] },
    yaxis: { ticksuffix: "%", range: variant.goalIsWanted ? [0, 101] : [-0.02 * top, 1.05 * top] },
  });
}

function showCourses(view, panels) {
  const holder = byId("panels");
  const columns = panels.length === 4 ? 2 : Math.min(3, panels.length);
  holder.style.setProperty("--columns", columns);
  const isNarrow = holder.clientWidth < 560;
  const inOneRow = panels.length <= (isNarrow ? 1 : columns);
  const height = (inOneRow ? 2 : 1) * (isNarrow ? 125 : 172);
  figuresIn(holder, panels.length).forEach((figure, index) => drawPanel(figure, panels[index], view, height));

  const notes = [];
  const lines = panels.flatMap((panel) => panel.lines);
  if (data.scenarios.length > 1) notes.push(`The years are for “${data.scenarios[view.scenario].name}”.`);
  if (panels.length > 1) notes.push("Each chart has its own scale.");
  if (view.farm !== null) notes.push(`On this farm, ${whole(farms.genotyped[view.farm])} of ${counted(farms.head[view.farm], "animal")} are tested.`);
  if (view.locus === null && data.loci.length > MOST_PANELS) notes.push(`These are the first ${MOST_PANELS} of ${data.loci.length} variants; choose any other above.`);
  if (data.scenarios.length > MOST_CHARTED) notes.push(`${MOST_CHARTED} of the ${data.scenarios.length} scenarios are drawn.`);
  if (lines.some((line) => !line.curve)) notes.push("Some curves for this place are left out to keep the file small. They are in tables/trajectories.parquet.");
  byId("courses-note").textContent = notes.join(" ");
  if (byId("band-key")) byId("band-key").textContent = lines.some((line) => line.course.band) ? "Shading and brackets" : "Brackets";
}
