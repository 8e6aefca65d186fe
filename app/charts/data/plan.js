// Finding a lot, picking a tool, and the tip on a bar. All of it is read from the lists, and written as text.
const [find, tool, count, tip] = ["find", "tool", "count", "tip"].map((id) => document.getElementById(id));
const lists = [...document.querySelectorAll("section.list")];
const links = [...document.querySelectorAll('a[href^="#job-"]')];
const rowOf = (link) => document.getElementById(link.getAttribute("href").slice(1));

function filter() {
  const wanted = find.value.trim().toLowerCase();
  const matches = (row) => [...row.querySelectorAll(".lot, .family")].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  let found = 0;
  lists.forEach((list, index) => {
    const picked = tool.value === "" || tool.value === String(index);
    const before = found;
    for (const row of list.querySelector("tbody").rows) {
      row.hidden = !picked || (wanted !== "" && !matches(row));
      if (row.id && !row.hidden) found += 1;
    }
    list.hidden = !picked || (wanted !== "" && found === before);
  });
  for (const link of links) {
    const hidden = rowOf(link).hidden;
    link.classList.toggle("dim", hidden);
    link.classList.toggle("found", !hidden && wanted !== "");
  }
  count.value = wanted === "" ? "" : `${found} found`;
}

function showTip(link) {
  const row = rowOf(link);
  const [title, headings] = row.closest("table").tHead.rows;
  const facts = [...row.cells].map((cell, column) => [headings.cells[column].textContent, cell.textContent]);
  if (lists.length > 1) facts.unshift(["Tool", title.querySelector("b").textContent]);
  if (row.previousElementSibling?.matches(".pause")) facts.push(["Before it", row.previousElementSibling.textContent]);
  const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });
  tip.replaceChildren(...facts.filter(([, text]) => text).flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
  tip.hidden = false;
  const bar = link.getBoundingClientRect();
  const below = bar.bottom + tip.offsetHeight + 6 <= innerHeight;
  tip.style.left = `${Math.max(0, Math.min(bar.left, document.documentElement.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${Math.max(0, below ? bar.bottom + 6 : bar.top - tip.offsetHeight - 6)}px`;
}

for (const link of links) {
  for (const event of ["pointerenter", "focus"]) link.addEventListener(event, () => showTip(link));
  for (const event of ["pointerleave", "blur"]) link.addEventListener(event, () => (tip.hidden = true));
  link.addEventListener("click", () => {
    if (!rowOf(link).hidden) return;
    find.value = tool.value = "";
    filter();
  });
}
for (const control of [find, tool]) control.addEventListener("input", filter);
document.getElementById("tools").hidden = false;
