// Shows the view that the address names, at the start and whenever it changes.

let latestRequest = 0;

async function showAddress() {
  const request = ++latestRequest;
  const { view, message } = viewAt(location.hash);
  document.body.ariaBusy = "true";
  showControls(view, message);
  const [panels, years, farmRows, areas] = await Promise.all([
    loadCourses(view),
    loadYears(view),
    loadFarmList(view),
    view.locus === null ? null : loadAreas(view.locus),
  ]);
  if (request !== latestRequest) return; // the reader has already asked for something else

  byId("no-charts").hidden = true;
  showParts(view);
  showCourses(view, panels);
  drawMoney(view);
  showSweeps(view);
  showYears(view, years);
  showFarmList(view, farmRows);
  if (areas) showDetail(view, areas);
  document.querySelectorAll(`[data-frontier="${view.scenario}"]`).forEach(drawFrontier);
  fitTables();
  await drawWaiting();
  if (request === latestRequest) document.body.ariaBusy = "false";
}

function watchWindow() {
  let width = innerWidth;
  let foldedBeforePrint = [];
  addEventListener("popstate", showAddress);
  addEventListener("resize", () => {
    // A phone's address bar changes the height at every scroll.
    if (innerWidth === width || matchMedia("print").matches) return;
    width = innerWidth;
    showAddress();
  });
  document.addEventListener("toggle", ({ target }) => target.querySelector("table") && fitTables(), true);
  addEventListener("beforeprint", () => {
    [...waiting.keys()].forEach(drawNow);
    foldedBeforePrint = [...document.querySelectorAll("#conclusion details:not([open]), #notes:not([open]), #glossary:not([open])")];
    for (const details of foldedBeforePrint) details.open = true;
  });
  addEventListener("afterprint", () => {
    for (const details of foldedBeforePrint) details.open = false;
  });
}

watchControls();
watchFarmList();
watchLeftOut();
watchWindow();
showAddress();
