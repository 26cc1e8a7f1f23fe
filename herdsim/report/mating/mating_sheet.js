// Shows only the cows whose number or first bull holds what is typed. Without scripts, all are shown.
const box = document.getElementById("search");
const rows = Array.from(document.querySelectorAll("#cows tbody tr"), (row) => ({
  row,
  cow: row.querySelector("th b").textContent.toLowerCase(),
  bull: row.querySelector(".bull b").textContent.toLowerCase(),
}));

function filter() {
  const wanted = box.value.trim().toLowerCase();
  let shown = 0;
  for (const { row, cow, bull } of rows) {
    // A bull must be named whole, or a cow's number would find every cow of a bull with the same digits.
    row.hidden = !(cow.includes(wanted) || bull === wanted);
    shown += row.hidden ? 0 : 1;
  }
  document.getElementById("found").textContent = wanted ? `${shown} of ${rows.length}` : "";
}

box.parentElement.hidden = false;
box.addEventListener("input", filter);
document.querySelector('a[href="#cows"]').addEventListener("click", () => setTimeout(() => box.focus()));
// A printed list that lacked some cows would not show that it did.
window.addEventListener("beforeprint", () => rows.forEach(({ row }) => (row.hidden = false)));
window.addEventListener("afterprint", filter);
