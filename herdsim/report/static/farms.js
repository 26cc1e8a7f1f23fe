// The list of farms, their spread, and the curve of the chosen one. farm_data.py lays out the arrays.

const farms = data.farms;
const PAGE_ROWS = 12;
const list = { sort: "year", descending: true, page: 0, chosen: null };

const fromRoot = (code, steps) => (code ? ((code - 1) / steps) ** 2 : NaN);
const collator = new Intl.Collator("en", { numeric: true });
const ORDERS = {
  id: (a, b) => collator.compare(farms.ids[a.farm], farms.ids[b.farm]),
  region: (a, b) => collator.compare(farms.regions[a.farm] ?? "", farms.regions[b.farm] ?? ""),
  cows: (a, b) => farms.cows[a.farm] - farms.cows[b.farm],
  start: (a, b) => (a.start || 0) - (b.start || 0),
  year: (a, b) => yearPlace(a.median) - yearPlace(b.median) || b.chance - a.chance || ORDERS.start(a, b),
  chance: (a, b) => a.chance - b.chance,
};

const loadFarms = remembered(async (scenario, locus, threshold) => {
  const table = await unpackWhole(farms.blocks[scenario][locus].table);
  const [gaps, hasCurve, starts] = [0, 1, 2].map((row) => table(row));
  const [chances, lows, medians, highs] = [3, 4, 5, 6].map((row) => table(row + 4 * threshold));
  const year = (code) => (code === farms.never ? Infinity : code);
  let farm = 0;
  let column = 0;
  return Array.from(gaps, (gap, i) => ({
    farm: (farm += gap),
    column: hasCurve[i] ? column++ : null,
    start: fromRoot(starts[i], farms.tableSteps),
    chance: chances[i] / farms.tableSteps,
    low: year(lows[i]),
    median: year(medians[i]),
    high: year(highs[i]),
  }));
});

const loadCurves = remembered((scenario, locus) => unpackWhole(farms.blocks[scenario][locus].curves));

function farmCurve(steps, column) {
  let code = 0;
  return allYears.map((_, year) => {
    const zigzag = steps(year)[column];
    code += (zigzag >>> 1) ^ -(zigzag & 1);
    return fromRoot(code, farms.curveSteps);
  });
}

function resultCell(result, doubt) {
  const median = element("span", result.median === Infinity ? "never" : "year", medianText(result));
  return element("td", "", median, " ", element("span", "doubt", doubt && `(${doubt})`));
}

// Fills the table, and returns the farm to show beside it.
function drawList(results) {
  const query = byId("farm-search").value.trim().toLowerCase();
  const matches = (text) => text?.toLowerCase().includes(query);
  const exact = (row) => farms.ids[row.farm].toLowerCase() === query;
  const rows = results
    .filter(({ farm }) => matches(farms.ids[farm]) || matches(farms.regions[farm]))
    .sort((a, b) => exact(b) - exact(a) || ORDERS[list.sort](a, b) * (list.descending ? -1 : 1));
  const pages = Math.max(1, Math.ceil(rows.length / PAGE_ROWS));
  list.page = Math.min(list.page, pages - 1);
  const first = list.page * PAGE_ROWS;
  const shown = rows.slice(first, first + PAGE_ROWS);
  const chosen = list.chosen ?? shown[0]?.farm;

  const body = byId("farm-table").tBodies[0];
  const hadFocus = body.contains(document.activeElement);
  body.replaceChildren(
    ...shown.map((row) => {
      const line = element(
        "tr",
        "",
        element("td", "id", element("button", "", farms.ids[row.farm])),
        element("td", "region", farms.regions[row.farm] ?? ""),
        element("td", "cows", farms.cows[row.farm].toLocaleString("en")),
        element("td", "start", percent(row.start)),
        resultCell(row, row.median === Infinity ? "" : intervalText(row)),
        element("td", "chance", percent(row.chance)),
      );
      line.dataset.farm = row.farm;
      if (row.farm === chosen) line.setAttribute("aria-current", "true");
      return line;
    }),
  );
  if (hadFocus) body.querySelector("[aria-current] button")?.focus({ preventScroll: true });
  for (const button of document.querySelectorAll("[data-sort]")) {
    const direction = list.descending ? "descending" : "ascending";
    button.parentNode.setAttribute("aria-sort", button.dataset.sort === list.sort ? direction : "none");
  }
  byId("farm-count").textContent = rows.length
    ? `${first + 1}–${first + shown.length} of ${counted(rows.length, "farm")}`
    : "No farm matches.";
  byId("farm-previous").disabled = list.page === 0;
  byId("farm-next").disabled = list.page === pages - 1;
  return chosen;
}

// `shown` has the results and curves of each ticked scenario.
function drawFarm(view, farm, shown) {
  byId("farm").hidden = farm === undefined;
  if (farm === undefined) return;
  byId("farm-name").textContent = (/^(farm|herd)/i.test(farms.ids[farm]) ? "" : "Farm ") + farms.ids[farm];
  const facts = [farms.regions[farm], counted(farms.cows[farm], "cow"), `${counted(farms.genotyped[farm], "animal")} genotyped`];
  byId("farm-facts").textContent = facts.filter(Boolean).join(" · ");
  const traces = [];
  const lines = shown.map(({ scenario, results, curves }) => {
    const result = results.find((row) => row.farm === farm);
    const charted = result && result.column !== null;
    if (charted) traces.push(scenarioLine(scenario, percents(farmCurve(curves, result.column)), "%{y:.2~r}%"));
    const cell = result ? resultCell(result, doubtText(result)) : element("td", "");
    if (!charted) cell.append(element("div", "doubt", "Not among the slowest farms, so no curve is in this file."));
    return element("tr", "", element("td", "", data.scenarios[scenario].name), cell);
  });
  byId("farm-years").tBodies[0].replaceChildren(...lines);
  draw(byId("farm-curve"), traces, "Mean frequency (%)", { shapes: thresholdLine(data.thresholds[view.threshold]) });
}

function drawSpread(shown) {
  const years = [...allYears.keys(), Infinity];
  const bars = shown.map(({ scenario, results }) => {
    const counts = years.map(() => 0);
    for (const { median } of results) counts[Math.min(median, data.years + 1)]++;
    return {
      type: "bar",
      x: years.map(yearPlace),
      y: counts,
      name: plain(data.scenarios[scenario].name),
      marker: { color: data.scenarios[scenario].colour },
      hovertext: years.map((median) => medianText({ median })),
      hovertemplate: "%{hovertext}: %{y:,}",
    };
  });
  draw(byId("spread"), bars, "Number of farms", {
    height: byId("regions")?.clientHeight,
    bargap: 0.1,
    hovermode: "closest",
    xaxis: axisWithLater(yearAxis),
    yaxis: farms.ids.length < 8 ? { dtick: 1 } : {},
  });
}

function watchList(update) {
  const after = (change) => (event) => {
    change(event);
    update();
  };
  byId("farm-search").addEventListener("input", after(() => Object.assign(list, { page: 0, chosen: null })));
  byId("farm-previous").addEventListener("click", after(() => (list.page = Math.max(0, list.page - 1))));
  byId("farm-next").addEventListener("click", after(() => list.page++));
  byId("farm-table").addEventListener(
    "click",
    after(({ target }) => {
      const sort = target.closest("[data-sort]")?.dataset.sort;
      const farm = target.closest("[data-farm]")?.dataset.farm;
      if (farm) list.chosen = Number(farm);
      if (sort) {
        const descending = sort === list.sort ? !list.descending : ["cows", "start", "year"].includes(sort);
        Object.assign(list, { sort, descending, page: 0 });
      }
    }),
  );
}
