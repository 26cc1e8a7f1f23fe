// The view, as it is kept in the address: #variant=JH1&scenario=ban&breed=Jersey&farm=007.
// A view is {locus, scenario, area, farm}, by position. A null locus is all variants, and a null farm is none.

const DEFAULT_VIEW = Object.freeze({ locus: data.loci.length === 1 ? 0 : null, scenario: data.plan, area: 0, farm: null });

const CHOICES = {
  variant: { field: "locus", names: data.loci.map((locus) => locus.name), first: 0 },
  scenario: { field: "scenario", names: data.scenarios.map((scenario) => scenario.name), first: 0 },
  breed: { field: "area", names: data.areas.breeds, first: 1 },
  region: { field: "area", names: data.areas.regions, first: 1 + data.areas.breeds.length },
  farm: { field: "farm", names: farms.ids, first: 0 },
};

function addressOf(view) {
  const address = new URLSearchParams();
  for (const [key, { field, names, first }] of Object.entries(CHOICES)) {
    const name = view[field] === null ? undefined : names[view[field] - first];
    // The scenario is always named: a later run may open on another, and the link should still mean this one.
    if (name !== undefined && (field === "scenario" || view[field] !== DEFAULT_VIEW[field])) address.set(key, name);
  }
  return `#${address}`;
}

// The view that an address asks for, and a message if that is not the one returned.
function viewAt(hash) {
  const address = new URLSearchParams(hash.slice(1));
  const view = { ...DEFAULT_VIEW };
  const unknown = [];
  for (const [key, { field, names, first }] of Object.entries(CHOICES)) {
    const name = address.get(key);
    if (!name) continue;
    if (names.includes(name)) view[field] = first + names.indexOf(name);
    else unknown.push(`${key} “${shortened(name, 60)}”`);
  }
  if (!unknown.length) return { view: consistent(view), message: "" };
  return { view: DEFAULT_VIEW, message: `This report has no ${unknown.join(" and no ")}, so it shows the default view.` };
}

// A farm outranks an area that it is not in.
const consistent = (view) => (view.farm === null || isInArea(view.farm, view.area) ? view : { ...view, area: 0 });
