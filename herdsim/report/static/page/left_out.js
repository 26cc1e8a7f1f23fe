// The search for animals, test results and pedigree links that were left out.

const MOST_LEFT_OUT = 10;
const FEW_LEFT_OUT = 10000;
const loadLeftOut = remembered(() => unpackJson(data.leftOut.columns));

async function showLeftOut() {
  const columns = await loadLeftOut();
  const query = byId("left-out-search").value.trim().toLowerCase();
  const [ids, whats, reasons] = columns;
  const has = (text) => text.toLowerCase().includes(query);
  const matches = [...ids.keys()].filter((row) => has(ids[row]) || has(whats[row]) || has(reasons[row]));
  const isExact = (row) => ids[row].toLowerCase() === query;
  const shown = [...matches.filter(isExact), ...matches.filter((row) => !isExact(row))].slice(0, MOST_LEFT_OUT);
  const lines = shown.map((row) => element("tr", "", ...columns.map((column, position) => element(position ? "td" : "th", position === 2 ? "wide" : "", column[row]))));
  byId("left-out-table").tBodies[0].replaceChildren(...lines);
  byId("left-out-table").hidden = !shown.length;
  const some = shown.length < matches.length ? `The first ${shown.length} of ${whole(matches.length)}. Type more to narrow them down.` : "";
  byId("left-out-count").textContent = shown.length ? some : "Nothing in this list matches.";
  fitTables();
}

function watchLeftOut() {
  if (!data.leftOut.total) return;
  byId("left-out-search").addEventListener("input", showLeftOut);
  if (data.leftOut.listed < FEW_LEFT_OUT) return showLeftOut();
  // A national list is large, and most readers never get this far.
  const observer = new IntersectionObserver(
    (entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      showLeftOut();
    },
    { rootMargin: "1000px" },
  );
  observer.observe(byId("left-out"));
}
