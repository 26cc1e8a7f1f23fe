// The controls: they put a choice into the address, and the page then shows whatever the address says.

const MOST_SUGGESTIONS = 20;
const MOST_CHARTED = 6;

const currentView = () => viewAt(location.hash).view;

// With more scenarios than a chart can hold: the baseline, the chosen one, those in the conclusion, and the first.
function chartedScenarios(view, most = MOST_CHARTED) {
  const byPriority = new Set([0, view.scenario, data.plan, data.leader, ...data.scenarios.keys()]);
  return [...byPriority].slice(0, most).sort((a, b) => a - b);
}

function choose(change) {
  const address = addressOf(consistent({ ...currentView(), ...change }));
  if (address !== location.hash) history.pushState(null, "", address);
  return showAddress();
}

function chooseTypedFarm() {
  const typed = byId("farm").value.trim();
  const exact = farms.ids.indexOf(typed);
  const farm = exact >= 0 ? exact : farms.ids.findIndex((id) => id.toLowerCase() === typed.toLowerCase());
  if (typed && farm < 0) {
    const near = farmsLike(typed).slice(0, 3);
    byId("view-message").textContent = `There is no farm “${shortened(typed, 60)}”.${near.length ? ` Try ${near.join(", ")}.` : ""}`;
  } else if ((typed ? farm : null) !== currentView().farm || byId("view-message").textContent) {
    choose({ farm: typed ? farm : null });
  }
}

const farmsLike = (typed) => farms.ids.filter((id) => id.toLowerCase().includes(typed.toLowerCase()));

function suggestFarms() {
  const ids = farmsLike(byId("farm").value.trim()).slice(0, MOST_SUGGESTIONS);
  byId("farm-choices").replaceChildren(...ids.map((id) => new Option(id, id)));
}

function showControls(view, message) {
  byId("variant").value = view.locus ?? "";
  byId("scenario").value = view.scenario;
  byId("area").value = view.area;
  byId("farm").value = view.farm === null ? "" : farms.ids[view.farm];
  byId("view-message").textContent = message;
  byId("reset").hidden = Object.keys(view).every((field) => view[field] === DEFAULT_VIEW[field]);
}

// Shows, hides, marks and fills the parts of the page that report.html says depend on the view.
function showParts(view) {
  const each = (attribute, act) => document.querySelectorAll(`[${attribute}]`).forEach((node) => act(node, node.getAttribute(attribute)));
  const variant = view.locus === null ? null : data.loci[view.locus].name;
  const variantMarks = view.locus === null ? ["all"] : ["one", String(view.locus), ...(data.loci.length === 1 ? ["all"] : [])];
  const charted = chartedScenarios(view);
  const cowsBreed = view.farm === null ? isBreed(view.area) && areaNames[view.area] : farms.breeds?.[view.farm];
  const bullsBreeds = data.bullsBreeds[data.areas.breeds.indexOf(cowsBreed)];
  const words = {
    subject: variant ?? "Each variant",
    "subject in a sentence": variant ?? "each variant",
    scenario: data.scenarios[view.scenario].name,
    area: areaText(view.area),
    place: view.farm === null ? areaText(view.area) : farmName(farms.ids[view.farm]),
  };
  // The cards beside the chart do not narrow with it, and must not be read as if they did.
  const wider = [view.farm !== null || view.area > 0 ? "all farms" : "", view.locus !== DEFAULT_VIEW.locus ? "all variants" : ""].filter(Boolean);
  byId("briefing-scope").textContent = `The actions and costs below are for ${wider.join(" and ")}.`;
  byId("briefing-scope").hidden = !wider.length;
  each("data-show", (node, name) => (node.textContent = words[name]));
  each("data-scenario", (node, scenario) => (node.hidden = Number(scenario) !== view.scenario));
  each("data-variant", (node, marks) => (node.hidden = !marks.split(" ").some((mark) => variantMarks.includes(mark))));
  each("data-charted", (node, scenario) => (node.hidden = !charted.includes(Number(scenario))));
  each("data-breed", (node, breed) => (node.hidden = Boolean(bullsBreeds?.length) && !bullsBreeds.includes(breed)));
  each("data-choose-scenario", (node, scenario) => node.setAttribute("aria-pressed", Number(scenario) === view.scenario));
  each("data-marks-scenario", (node, scenario) => node.setAttribute("aria-current", data.scenarios.length > 1 && Number(scenario) === view.scenario));
  each("data-marks-variant", (node, locus) => node.setAttribute("aria-current", data.loci.length > 1 && Number(locus) === view.locus));
}

function goTo(section) {
  section.tabIndex = -1;
  section.focus({ preventScroll: true });
  section.scrollIntoView();
}

function watchControls() {
  byId("variant").addEventListener("change", ({ target }) => choose({ locus: target.value === "" ? null : Number(target.value) }));
  byId("scenario").addEventListener("change", ({ target }) => choose({ scenario: Number(target.value) }));
  byId("area").addEventListener("change", ({ target }) => choose({ area: Number(target.value), farm: null }));
  byId("farm").addEventListener("focus", suggestFarms);
  byId("farm").addEventListener("input", ({ target }) => (target.value ? suggestFarms() : chooseTypedFarm()));
  byId("farm").addEventListener("change", chooseTypedFarm);
  byId("controls").addEventListener("submit", (event) => {
    event.preventDefault();
    chooseTypedFarm();
  });
  byId("reset").addEventListener("click", () => {
    choose(DEFAULT_VIEW);
    [...byId("controls").elements].find((control) => control.checkVisibility())?.focus();
  });
  document.addEventListener("click", async (event) => {
    const target = event.target.closest("[data-choose], [data-choose-scenario], [data-unfold], a[href^='#']");
    if (!target) return;
    if (target.matches("a")) {
      // Following it would replace the view in the address.
      event.preventDefault();
      goTo(byId(target.hash.slice(1)));
    } else if (target.matches("[data-unfold]")) {
      const unfolded = target.closest(".card").classList.toggle("unfolded");
      target.setAttribute("aria-expanded", unfolded);
      target.textContent = unfolded ? "Show only the first bulls" : "Show the other bulls";
    } else if (target.dataset.chooseScenario) {
      choose({ scenario: Number(target.dataset.chooseScenario) });
    } else {
      // The button itself is redrawn, so the focus goes to the chart of what was chosen.
      choose(JSON.parse(target.dataset.choose));
      goTo(byId("courses"));
    }
  });
}
