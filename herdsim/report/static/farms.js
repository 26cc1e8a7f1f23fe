// The list of farms, their spread, and the curve of the chosen one. farm_data.py lays out the arrays.

const farms = data.farms;
const PAGE_ROWS = 12;
const list = { sort: "year", descending: true, page: 0, chosen: null };

const fromRoot = (code, steps) => (code ? ((code - 1) / steps) ** 2 : NaN);
const tested = (farm) => farms.genotyped[farm] / farms.head[farm];
const collator = new Intl.Collator("en", { numeric: true });
const ORDERS = {
  id: (a, b) => collator.compare(farms.ids[a.farm], farms.ids[b.farm]),
  region: (a, b) => collator.compare(farms.regions[a.farm] ?? "", farms.regions[b.farm] ?? ""),
  breed: (a, b) => collator.compare(farms.breeds[a.farm], farms.breeds[b.farm]),
  tested: (a, b) => tested(a.farm) - tested(b.farm),
  later: (a, b) => (a.later || 0) - (b.later || 0),
  cows: (a, b) => farms.cows[a.farm] - farms.cows[b.farm],
  start: (a, b) => (a.start || 0) - (b.start || 0),
  year: (a, b) => slowness(a) - slowness(b) || b.chance - a.chance || ORDERS.start(a, b),
  chance: (a, b) => a.chance - b.chance,
};

const loadFarms = remembered(async (scenario, locus, threshold) => {
  const table = await unpackWhole(farms.blocks[scenario][locus].table);
  const [gaps, hasCurve, starts, laters] = [0, 1, 2, 3].map((row) => table(row));
  const [chances, lows, medians, highs, states] = [4, 5, 6, 7, 8].map((row) => table(row + 5 * threshold));
  const year = (code) => (code === farms.never ? Infinity : code);
  let farm = 0;
  let column = 0;
  return Array.from(gaps, (gap, i) => ({
    farm: (farm += gap),
    column: hasCurve[i] ? column++ : null,
    start: fromRoot(starts[i], farms.tableSteps),
    later: fromRoot(laters[i], farms.tableSteps),
    state: states[i],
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
  const median = element("span", result.median === Infinity || result.state ? "never" : "year", medianText(result));
  return element("td", "if-timed", median, " ", element("span", "doubt", doubt && `(${doubt})`));
}

// Fills the table, and returns the farm to show beside it.
function drawList(results) {
  const query = byId("farm-search").value.trim().toLowerCase();
  const matches = (text) => text?.toLowerCase().includes(query);
  const exact = (row) => farms.ids[row.farm].toLowerCase() === query;
  const rows = results
    .filter(({ farm }) => [farms.ids[farm], farms.regions[farm], farms.breeds?.[farm]].some(matches))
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
        element("td", "breed", farms.breeds?.[row.farm] ?? ""),
        element("td", "cows", farms.cows[row.farm].toLocaleString("en")),
        element("td", "tested", percent(tested(row.farm))),
        element("td", "start", row.start > 0 && row.start < 1e-4 ? "<0.01%" : percent(row.start)),
        element("td", "later if-wanted", percent(row.later)),
        resultCell(row, row.median === Infinity ? "" : doubtText(row)),
        element("td", "chance if-timed unless-wanted", percent(row.chance)),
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
  const facts = [farms.regions[farm], farms.breeds?.[farm], counted(farms.cows[farm], "cow")];
  facts.push(`${farms.genotyped[farm].toLocaleString("en")} of ${counted(farms.head[farm], "animal")} genotyped`);
  byId("farm-facts").textContent = facts.filter(Boolean).join(" · ");
  const traces = [];
  const lines = shown.map(({ scenario, results, curves }) => {
    const result = results.find((row) => row.farm === farm);
    const charted = result && result.column !== null;
    if (charted) traces.push(scenarioLine(scenario, percents(farmCurve(curves, result.column)), "%{y:.2~r}%"));
    const cell = result ? resultCell(result, doubtText(result)) : element("td", "");
    if (!charted) cell.append(element("div", "doubt", "Not among the slowest farms, so no curve is in this file."));
    return element("tr", "if-timed", element("td", "", data.scenarios[scenario].name), cell);
  });
  byId("farm-years").tBodies[0].replaceChildren(...lines);
  const { thresholds, wanted } = data.loci[view.locus];
  if (wanted) draw(byId("farm-curve"), traces, "Cows with two copies (%)", { yaxis: { range: [0, 102] } });
  else draw(byId("farm-curve"), traces, "Mean frequency (%)", { shapes: thresholdLine(thresholds[view.threshold]) });
}

function drawSpread(shown) {
  // Farms with no year have places of their own: before the years, and after them.
  const kinds = [...allYears.map((_, median) => ({ median })), { state: 1 }, { median: Infinity }, { state: 2 }];
  const gap = Math.ceil(data.years / 6);
  const places = [...allYears, laterPlace + gap, laterPlace, firstYear - gap];
  const axis = axisWithLater(yearAxis);
  const bars = shown.map(({ scenario, results }) => {
    const counts = kinds.map(() => 0);
    for (const result of results) counts[result.state === 2 ? data.years + 3 : slowness(result)]++;
    return {
      type: "bar",
      x: places,
      y: counts,
      name: plain(data.scenarios[scenario].name),
      marker: { color: data.scenarios[scenario].colour },
      hovertext: kinds.map(medianText),
      hovertemplate: "%{hovertext}: %{y:,}",
    };
  });
  for (const [kind, side, text] of [[data.years + 1, 1, "comes<br>back"], [data.years + 3, 0, "not<br>confirmed"]]) {
    if (!bars.some((bar) => bar.y[kind])) continue;
    axis.range[side] += side ? gap : -gap;
    axis.tickvals.push(places[kind]);
    axis.ticktext.push(text);
  }
  draw(byId("spread"), bars, "Number of farms", {
    height: byId("regions")?.clientHeight,
    bargap: 0.1,
    hovermode: "closest",
    xaxis: axis,
    yaxis: farms.ids.length < 8 ? { dtick: 1 } : {},
  });
}

// Slowest first: for a wanted allele, that is the fewest cows with two copies.
function resetOrder({ wanted }) {
  if (["year", "later", "chance"].includes(list.sort)) Object.assign(list, { sort: wanted ? "later" : "year", descending: !wanted });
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
