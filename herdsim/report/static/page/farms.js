// The list of farms, worst first, and the chart of when they reach the target.

const PAGE_ROWS = 10;
const collator = new Intl.Collator("en", { numeric: true });
// `column` is null until the reader sorts by a heading.
const farmList = { view: null, rows: [], column: null, reversed: false, page: 0 };

const testedShare = (farm) => farms.genotyped[farm] / farms.head[farm];
const byNumber = (value) => (a, b) => (value(b) || 0) - (value(a) || 0);
const byText = (text) => (a, b) => collator.compare(text(a) ?? "", text(b) ?? "");

// A column has a heading, a row's cell, the order that it sorts in, and words for that order and its reverse.
// The one with `worst` is the order that the list starts in.
function farmColumns(view) {
  const variant = view.locus === null ? null : data.loci[view.locus];
  const text = (heading, value) => ({ heading, cell: (row) => [value(row) ?? ""], order: byText(value), words: ["A to Z", "Z to A"] });
  const amount = (heading, value, format) => ({ heading, className: "n", cell: (row) => [format(value(row))], order: byNumber(value), words: ["highest first", "lowest first"] });
  const minor = (column) => ({ ...column, className: `${column.className ?? ""} minor` }); // left out on a phone

  const columns = [{ ...text("Farm", (row) => farms.ids[row.farm]), cell: (row) => [chooser(farms.ids[row.farm], { farm: row.farm })] }];
  if (data.areas.regions.length) columns.push(minor(text("Region", (row) => farms.regions[row.farm])));
  if (farms.breeds) columns.push(minor(text("Breed", (row) => farms.breeds[row.farm])));
  columns.push(minor(amount("Cows", (row) => farms.cows[row.farm], whole)));
  columns.push(amount("Tested", (row) => testedShare(row.farm), percent));

  if (!variant) {
    const copies = amount("Copies per 100 animals", (row) => row.today, (value) => String(Number((100 * value).toPrecision(2))));
    columns.push({ ...copies, worst: `the most copies of ${farms.rankedKind} variants per 100 cows and heifers today` });
    columns.push(minor(text("Mostly", (row) => (row.today ? data.loci[row.commonest].name : ""))));
  } else if (variant.wanted) {
    const today = amount("Two copies today", (row) => row.today, percent);
    columns.push({ ...today, order: byNumber((row) => -row.today), words: today.words.toReversed(), worst: "the fewest cows with two copies today" });
    columns.push(amount(`In ${yearText(data.milestone)}`, (row) => row.later, percent));
  } else {
    columns.push({ ...amount("Frequency today", (row) => row.today, frequencyText), worst: `the highest frequency of ${variant.name} today` });
  }
  if (!variant || variant.timed) {
    columns.push({
      heading: variant ? "Reaches its target" : "Slowest variant's year",
      cell: (row) => resultNodes(row.result()),
      order: byNumber((row) => (row.slowness ??= slowness(row.result()) - row.result().chance / 2)),
      words: ["latest first", "soonest first"],
    });
  }
  return columns;
}

async function loadFarmList(view) {
  const rows = await (view.locus === null ? loadFarmsOverall(view.scenario) : loadFarms(view.scenario, view.locus));
  return rows.filter((row) => isInArea(row.farm, view.area));
}

function showFarmList(view, rows) {
  if (view.locus !== farmList.view?.locus) Object.assign(farmList, { column: null, reversed: false });
  Object.assign(farmList, { view, rows, page: null });
  drawFarmTable();
  if (byId("spread")) drawIf(view.locus === null || data.loci[view.locus].timed, "spread", (node) => drawSpread(node, view, rows));
}

function drawFarmTable() {
  const { view, reversed } = farmList;
  const columns = farmColumns(view);
  const sorted = columns[farmList.column] ?? columns.find((column) => column.worst);
  const rows = farmList.rows.toSorted((a, b) => (reversed ? -1 : 1) * sorted.order(a, b));
  const pages = Math.max(1, Math.ceil(rows.length / PAGE_ROWS));
  // A chosen farm is shown among its neighbours.
  farmList.page ??= Math.floor(rows.findIndex((row) => row.farm === view.farm) / PAGE_ROWS);
  farmList.page = Math.max(0, Math.min(farmList.page, pages - 1));
  const first = farmList.page * PAGE_ROWS;
  const shown = rows.slice(first, first + PAGE_ROWS);

  const headings = columns.map((column, position) => {
    const button = element("button", "", column.heading);
    button.type = "button";
    button.dataset.sort = position;
    const heading = element("th", column.className, button);
    const descends = /^(highest|latest|Z)/.test(column.words[Number(reversed)]);
    if (column === sorted) heading.ariaSort = descends ? "descending" : "ascending";
    return heading;
  });
  const lines = shown.map((row) => {
    const cells = columns.map((column, position) => element(position ? "td" : "th", column.className, ...column.cell(row)));
    const line = element("tr", "", ...cells);
    line.ariaCurrent = String(row.farm === view.farm);
    return line;
  });
  byId("farm-table").tHead.replaceChildren(element("tr", "", ...headings));
  byId("farm-table").tBodies[0].replaceChildren(...lines);

  byId("farm-order").textContent =
    sorted.worst && !reversed ? `Worst first: ${sorted.worst}.` : `Sorted by “${sorted.heading}”, ${sorted.words[Number(reversed)]}.`;
  const among = view.area ? `, of the ${areaText(view.area)}` : "";
  byId("farm-count").textContent = `${whole(Math.min(first + 1, rows.length))}–${whole(first + shown.length)} of ${counted(rows.length, "farm")}${among}`;
  byId("farm-pages").hidden = pages === 1;
  // Not `disabled`, which would drop the keyboard's focus on the last page.
  byId("farm-previous").ariaDisabled = String(farmList.page === 0);
  byId("farm-next").ariaDisabled = String(farmList.page === pages - 1);
}

function drawSpread(node, view, rows) {
  const width = Math.ceil(data.years / 6);
  const spans = [];
  for (let first = 1; first <= data.years; first += width) spans.push([first, Math.min(first + width - 1, data.years)]);
  const spanText = ([first, last]) => (first === last ? yearText(first) : `${yearText(first)}–${firstYear + last}`);
  const counts = new Map([["already", 0], ...spans.map((span) => [spanText(span), 0])]);
  for (const row of rows) {
    const result = row.result();
    const name = hasYear(result) && result.median ? spanText(spans[Math.floor((result.median - 1) / width)]) : answerText(result);
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  const bars = {
    type: "bar",
    orientation: "h",
    y: [...counts.keys()],
    x: [...counts.values()],
    text: [...counts.values()].map((count) => (count ? counted(count, "farm") : "")),
    textposition: "outside",
    cliponaxis: false,
    marker: { color: data.scenarios[view.scenario].colour },
    hoverinfo: "skip",
  };
  draw(node, [bars], {
    height: 30 + 28 * counts.size,
    margin: { l: 10, r: 80, t: 8, b: 8 },
    xaxis: { visible: false },
    yaxis: { type: "category", autorange: "reversed", showgrid: false, nticks: 0, dtick: 1 },
  });
}

function watchFarmList() {
  const redraw = (change) => {
    Object.assign(farmList, change);
    drawFarmTable();
    fitTables();
  };
  byId("farm-previous").addEventListener("click", () => redraw({ page: farmList.page - 1 }));
  byId("farm-next").addEventListener("click", () => redraw({ page: farmList.page + 1 }));
  byId("farm-table").addEventListener("click", ({ target }) => {
    if (!target.dataset.sort) return;
    const wasSorted = target.parentNode.ariaSort !== null;
    redraw({ column: Number(target.dataset.sort), reversed: wasSorted && !farmList.reversed, page: 0 });
    byId("farm-table").querySelector(`[data-sort="${target.dataset.sort}"]`).focus();
  });
}
