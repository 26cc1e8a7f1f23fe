// Reads the controls, and redraws what they change.

let latestUpdate = 0;
let chartsShown = "";
let locusShown = null;

function readView() {
  const number = (id) => Number(byId(id).value);
  return {
    locus: number("variant"),
    threshold: number("threshold"),
    area: number("area"),
    genotypes: number("genotypes-scenario"),
    scenarios: [...document.querySelectorAll("[name=scenario]:checked")].map((box) => Number(box.value)),
  };
}

// Each variant has its own targets and charts. The chosen target is kept where the variant has it too.
function showVariant() {
  const locus = data.loci[byId("variant").value];
  if (locus === locusShown) return;
  const kept = byId("threshold").selectedIndex > 0 && locusShown.thresholds[byId("threshold").value];
  const options = locus.thresholds.map((value, place) => new Option(targetText(value, locus.wanted), place, false, value === kept));
  byId("threshold").replaceChildren(...options);
  byId("explorer").classList.toggle("wanted", locus.wanted);
  byId("explorer").classList.toggle("untimed", !locus.timed);
  if (locus.wanted !== locusShown?.wanted) resetOrder(locus);
  locusShown = locus;
}

async function update() {
  const ticket = ++latestUpdate;
  showVariant();
  const view = readView();
  byId("explorer").setAttribute("aria-busy", "true");
  const [areas, listed, ...shown] = await Promise.all([
    loadAreas(view.locus),
    loadFarms(Number(byId("farms-scenario").value), view.locus, view.threshold),
    ...view.scenarios.map(async (scenario) => ({
      scenario,
      results: await loadFarms(scenario, view.locus, view.threshold),
      curves: await loadCurves(scenario, view.locus),
    })),
  ]);
  if (ticket !== latestUpdate) return; // the reader has already asked for something else

  const words = { variant: locusShown.name, target: byId("threshold").selectedOptions[0].text };
  for (const node of document.querySelectorAll("[data-show]")) node.textContent = words[node.dataset.show];
  // Typing in the search box should not redraw the charts above it.
  if (chartsShown !== JSON.stringify(view)) {
    chartsShown = JSON.stringify(view);
    drawVariant(view, areas);
    drawSpread(shown);
  }
  drawFarm(view, drawList(listed), shown);
  byId("no-charts").hidden = true;
  await drawWaiting();
  if (ticket === latestUpdate) byId("explorer").setAttribute("aria-busy", "false");
}

byId("explorer").addEventListener("change", ({ target }) => {
  if (target.type === "search") return; // redrawing on blur would swallow the click on a farm
  if (target.name === "scenario" && !readView().scenarios.length) target.checked = true;
  update();
});
document.addEventListener("click", ({ target }) => {
  if (!target.dataset?.variant) return;
  byId("variant").value = target.dataset.variant;
  byId("area").value = target.dataset.area ?? 0;
  update();
});
watchList(update);

let foldedBeforePrint = [];
addEventListener("beforeprint", () => {
  foldedBeforePrint = [...document.querySelectorAll("#answer details:not([open]), details.card:not([open])")];
  for (const details of foldedBeforePrint) details.open = true;
  fitCharts(true);
});
addEventListener("afterprint", () => {
  for (const details of foldedBeforePrint) details.open = false;
  fitCharts();
});
addEventListener("resize", () => matchMedia("print").matches || fitCharts());

document.querySelectorAll("[data-frontier]").forEach(drawFrontier);
update();
