// Finding a lot, picking a tool or a lot, and the tip on a bar. All of it is read from the lists, and written as text.
const MOST_FOUND = 4; // lots that are described under the box
const [controls, find, tool, urgent, found, tip, way] = ["controls", "find", "tool", "urgent", "found", "tip", "way"].map(
  (id) => document.getElementById(id),
);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const element = (tag, textContent, more = {}) => Object.assign(document.createElement(tag), { textContent, ...more });
// Wide letters and any kind of space are found as they are typed on a plain keyboard.
const plain = (text) => text.normalize("NFKC").replace(/\s+/g, " ").trim().toLowerCase();

const lists = all(".list");
const nameOf = (list) => list.querySelector(".title b").textContent;
const jobs = new Map(); // by the address of its row
const lots = new Map(); // by name: its jobs in the order of its route, or why it has none
for (const list of lists) {
  for (const row of all(".job", list)) {
    const cell = (kind) => row.querySelector(`.${kind}`)?.textContent ?? "";
    const job = { row, list, cell, lot: cell("lot"), words: plain(`${cell("lot")}\0${cell("family")}`) };
    jobs.set(`#${row.id}`, job);
    if (job.lot && !lots.has(job.lot)) lots.set(job.lot, { name: job.lot, key: plain(job.lot), jobs: [] });
    lots.get(job.lot)?.jobs.push(job);
  }
}
for (const lot of lots.values()) lot.jobs.sort((one, other) => parseInt(one.cell("step")) - parseInt(other.cell("step")));
for (const { textContent: name, nextElementSibling: reason } of all("#absent dt")) {
  lots.set(name, { name, key: plain(name), jobs: [], reason: reason.textContent });
}
const jobOf = (link) => jobs.get(link.getAttribute("href"));
const bars = all("svg a");
let picked = ""; // the name of a lot

const placeOf = (job) => `${lists.length > 1 ? nameOf(job.list) : ""} no. ${job.cell("position")}`.trim();
const linkTo = (job, text) => element("a", text, { href: `#${job.row.id}` });

// The jobs of a load stand in a row, and a hold stands before the first of them.
function membersOf(job) {
  let row = job.row;
  while (row.matches(".joins")) row = row.previousElementSibling;
  const members = [row];
  while ((row = row.nextElementSibling)?.matches(".joins")) members.push(row);
  return members.map(({ id }) => jobs.get(`#${id}`));
}
const holdOf = (job) => (job.row.matches(".held") ? membersOf(job)[0].cell("pause") : "");
function loadOf(job) {
  const others = membersOf(job).filter((other) => other !== job);
  return others.length ? `in one load with ${others.map(({ lot }) => lot).join(", ")}` : "";
}

// The lots whose names hold the text, on whichever tool: an exact name first, then those that begin with it.
function lotsLike(wanted) {
  const rank = ({ name, key }) => (name === find.value.trim() ? 0 : key === wanted ? 1 : key.startsWith(wanted) ? 2 : 3);
  return [...lots.values()].filter(({ key }) => wanted && key.includes(wanted)).sort((a, b) => rank(a) - rank(b));
}

function described({ name, jobs: [job, ...later], reason }) {
  if (!job) return element("span", `${name} is ${reason}`);
  const facts = [placeOf(job), `${job.cell("start")} to ${job.cell("end")}`, job.cell("remark")];
  if (later.length) facts.push(`then ${later.map((next) => nameOf(next.list)).join(", ")}`);
  return linkTo(job, `${name}: ${facts.filter(Boolean).join(", ")}`);
}

function showWay() {
  const own = lots.get(picked)?.jobs ?? [];
  way.hidden = own.length < 2 && !own[0]?.cell("limit");
  if (way.hidden) return;
  const steps = own.map((job) => {
    const limit = job.cell("limit") && `must begin by ${job.cell("limit")}${job.cell("left") && `, ${job.cell("left")} to spare`}`;
    const facts = [`${job.cell("family")}, ${job.cell("start")} to ${job.cell("end")}`, limit, loadOf(job), holdOf(job), job.cell("remark")];
    const step = element("li", `: ${facts.filter(Boolean).join("; ")}`);
    step.prepend(linkTo(job, placeOf(job)));
    return step;
  });
  way.querySelector("h2").textContent = `The way of ${picked}`;
  way.querySelector("ol").replaceChildren(...steps);
}

// Bring the page in line with the controls. They are kept in the history, so that Back finds them as they were.
function show() {
  const wanted = plain(find.value);
  const counts = new Map(lists.map((list) => [list, 0]));
  for (const job of jobs.values()) {
    job.matches = job.words.includes(wanted) && (!urgent.checked || job.row.matches(".urgent"));
    job.row.classList.toggle("unmatched", !job.matches);
    job.row.classList.toggle("picked", picked !== "" && job.lot === picked);
    counts.set(job.list, counts.get(job.list) + job.matches);
  }
  const filters = wanted !== "" || urgent.checked;
  let [here, elsewhere] = [0, 0];
  lists.forEach((list, index) => {
    const other = tool.value !== "" && tool.value !== String(index);
    list.classList.toggle("unpicked", other);
    list.classList.toggle("unmatched", filters && !counts.get(list));
    if (other) elsewhere += counts.get(list);
    else here += counts.get(list);
  });
  for (const group of all(".group")) group.classList.toggle("unmatched", !group.querySelector(".list:not(.unpicked, .unmatched)"));
  document.body.classList.toggle("one-tool", tool.value !== "");
  for (const bar of bars) {
    const job = jobOf(bar);
    const marked = picked ? job.lot === picked : wanted !== "" && isShown(job);
    bar.classList.toggle("found", marked);
    bar.classList.toggle("dim", !marked && (picked !== "" || !isShown(job)));
  }
  const like = lotsLike(wanted);
  const absent = like.filter((lot) => lot.reason).length;
  const count = [`${here} in the lists below`, elsewhere && `${elsewhere} on other tools`, absent && `${absent} not in the plan`];
  found.replaceChildren(...like.slice(0, MOST_FOUND).map(described));
  if (filters) found.append(element("span", count.filter(Boolean).join(", ")));
  showWay();
  history.replaceState({ find: find.value, tool: tool.value, urgent: urgent.checked, picked }, "");
}

const isShown = (job) => job.matches && !job.list.matches(".unpicked");

function restore() {
  const state = history.state ?? { find: "", tool: "", urgent: false, picked: jobs.get(location.hash)?.lot ?? "" };
  [find.value, tool.value, urgent.checked, picked] = [state.find, state.tool, state.urgent, state.picked];
  show();
}

function pick(lot) {
  picked = lot;
  show();
}

// Go to a row, and take away whatever hides it.
function goTo(job) {
  history.pushState(null, "", `#${job.row.id}`);
  if (job.list.matches(".unpicked")) tool.value = "";
  if (!job.matches) [find.value, urgent.checked] = ["", false];
  pick(job.lot);
  measure();
  job.row.focus({ preventScroll: true });
  job.row.scrollIntoView();
}

function showTip(bar) {
  const job = jobOf(bar);
  const headings = all(".headings th", job.list);
  const facts = all(".cells td", job.row).map((cell, column) => [headings[column].textContent, cell.textContent]);
  if (lists.length > 1) facts.unshift(["Tool", nameOf(job.list)]);
  facts.push(["Runs", loadOf(job)], ["Before it", membersOf(job)[0].cell("pause")]);
  tip.replaceChildren(...facts.filter(([, text]) => text).flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
  tip.hidden = false;
  const box = bar.getBoundingClientRect();
  const below = box.bottom + tip.offsetHeight + 6 <= innerHeight;
  tip.style.left = `${Math.max(0, Math.min(box.left, document.documentElement.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${Math.max(0, below ? box.bottom + 6 : box.top - tip.offsetHeight - 6)}px`;
}

// The headings of a list stick just below the controls.
const measure = () => document.body.style.setProperty("--controls", `${controls.offsetHeight}px`);

// On a narrow screen the chart scrolls by itself, and the names of its lanes stay in view.
function keepLaneNames(figure) {
  const svg = figure.querySelector("svg");
  const names = all('[id^="ytick"]', svg).filter((tick) => tick.querySelector("text"));
  const lanes = svg.appendChild(document.createElementNS(svg.namespaceURI, "g"));
  lanes.classList.add("lane");
  lanes.append(...names.map((tick) => tick.querySelector("text")));
  figure.addEventListener("scroll", () => lanes.setAttribute("transform", `translate(${figure.scrollLeft / svg.getScreenCTM().a})`));
}

for (const bar of bars) {
  bar.tabIndex = -1; // the keyboard reaches a lot through Find, and not through a thousand bars
  bar.addEventListener("pointerenter", () => showTip(bar));
  bar.addEventListener("pointerleave", () => (tip.hidden = true));
}
document.addEventListener("click", (event) => {
  const [link, name] = [event.target.closest('a[href^="#job-"]'), event.target.closest("td.lot")];
  if (name) pick(name.textContent);
  if (!link) return;
  event.preventDefault();
  const job = jobOf(link);
  const hasRoute = lots.get(job.lot)?.jobs.length > 1;
  if (link.closest("svg") && hasRoute) pick(job.lot === picked ? "" : job.lot); // its way shows on the chart
  else goTo(job);
});
find.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  const [best] = lotsLike(plain(find.value));
  const job = best ? best.jobs[0] : [...jobs.values()].find(isShown);
  if (job) goTo(job);
});
document.addEventListener("keydown", (event) => event.key === "Escape" && pick(""));
way.querySelector("button").addEventListener("click", () => pick(""));
for (const control of [find, tool, urgent]) control.addEventListener("input", () => pick(""));
for (const event of ["pageshow", "popstate"]) addEventListener(event, restore);

tool.append(...lists.map((list, index) => element("option", nameOf(list), { value: index })));
tool.parentElement.hidden = lists.length < 2;
urgent.parentElement.hidden = !document.querySelector(".job.urgent");
controls.hidden = false;
new ResizeObserver(measure).observe(controls);
all("figure").forEach(keepLaneNames);
