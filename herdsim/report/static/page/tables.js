// A table that is too wide for the screen is shown as a block for each row, so that nothing scrolls sideways.

function fitTables() {
  const tables = [...document.querySelectorAll(".scroll > table")].filter((table) => table.checkVisibility());
  for (const table of tables) table.classList.remove("stacked");
  const tooWide = tables.filter((table) => table.offsetWidth > table.parentNode.clientWidth + 1);
  for (const table of tooWide) {
    const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
    for (const cell of table.querySelectorAll("tbody td")) {
      cell.dataset.label = headings[cell.cellIndex];
      cell.classList.toggle("blank", !cell.textContent.trim());
    }
    table.classList.add("stacked");
  }
}
