// The table of years: every variant in one place, or one variant in every place.

// A line is {heading, locus, place, goal}, and `within` for one that belongs to the line above.
// A null goal is a wanted allele's share of cows with two copies.
function linesOfVariant(locus, view) {
  const { wanted, timed, thresholds, goalIsWanted } = data.loci[locus];
  const goals = [...(wanted ? [null] : []), ...(timed ? thresholds.keys() : [])].slice(0, wanted ? 2 : undefined);
  const others = view.farm === null && view.area === 0 ? [...areaNames.keys()].slice(1) : [];
  return goals.flatMap((goal, position) => {
    const title = goal === null ? `Cows with two copies in ${yearText(data.milestone)}` : targetText(thresholds[goal], goalIsWanted);
    const own = { heading: [element("b", "", title[0].toUpperCase() + title.slice(1))], locus, place: view, goal };
    const areas = others.filter((area) => position === 0 || isBreed(area));
    return [own, ...areas.map((area) => ({ heading: [chooser(areaText(area), { area })], locus, place: { area, farm: null }, goal, within: true }))];
  });
}

function linesOfAllVariants(view) {
  return data.loci.flatMap(({ name, wanted, thresholds, goalIsWanted, standOut }, locus) => {
    const goal = wanted ? null : 0;
    const title = wanted ? `cows with two copies in ${yearText(data.milestone)}` : targetText(thresholds[0], goalIsWanted);
    const own = { heading: [chooser(name, { locus }), " ", element("span", "doubt", title)], locus, place: view, goal };
    const breeds = view.farm === null && view.area === 0 ? standOut.map((breed) => 1 + data.areas.breeds.indexOf(breed)) : [];
    return [own, ...breeds.map((area) => ({ heading: [`on ${areaText(area)}`], locus, place: { area, farm: null }, goal, within: true }))];
  });
}

function loadYears(view) {
  const lines = view.locus === null ? linesOfAllVariants(view) : linesOfVariant(view.locus, view);
  return Promise.all(
    lines.map(async (line) => ({
      ...line,
      courses: await Promise.all(data.scenarios.map((_, scenario) => courseOf(line.locus, scenario, line.place))),
    })),
  );
}

function showYears(view, lines) {
  const rows = lines.map(({ heading, locus, goal, within, courses }) => {
    const title = element("th", within ? "within" : "", ...heading);
    title.scope = "row";
    // For a wanted allele `today` counts cows, which does not belong beside a target for the allele.
    const today = data.loci[locus].wanted && goal !== null ? "" : frequencyText(courses[0].today);
    const cells = courses.map((course, scenario) => {
      const nodes = goal === null ? [element("span", "year", percent(course.later))] : resultNodes(course.result(goal));
      return element("td", scenario === view.scenario && courses.length > 1 ? "current" : "", ...nodes);
    });
    return element("tr", "", title, element("td", "n", today), ...cells);
  });
  const table = byId("year-table");
  table.tBodies[0].replaceChildren(...rows);
  for (const note of document.querySelectorAll("[data-word]")) note.hidden = !table.textContent.includes(note.dataset.word);
}
