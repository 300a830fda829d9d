"use strict";

const CHART_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

function draw(element) {
  inView.unobserve(element);
  const { data, layout } = JSON.parse(element.dataset.figure);
  for (const trace of data) trace.visible = !isHidden(trace.meta);
  Plotly.newPlot(element, data, layout, CHART_OPTIONS);
}

// The reader's choices outlive the regions that the dashboard replaces.
const hidden = new Set();
let axis = null;

// A trace's name may end in a figure of its own, as in "cma (AOCC 0.4)".
const isHidden = (name = "") => hidden.has(name) || hidden.has(name.replace(/ \([^(]*\)$/, ""));

function applyChoices() {
  const all = (selector) => document.querySelectorAll(selector);
  for (const box of all(".controls [name=show]")) box.checked = !hidden.has(box.value);
  if (axis) {
    for (const button of all(".controls [name=x]")) button.checked = button.value === axis;
    for (const part of all("[data-x]")) part.hidden = part.dataset.x !== axis;
  }
  for (const row of all("tr[data-of]")) row.hidden = JSON.parse(row.dataset.of).some((name) => hidden.has(name));
  for (const table of all("table.grid")) {
    const out = [...table.rows[0].cells].map((heading) => hidden.has(heading.textContent));
    for (const row of table.rows) out.forEach((gone, i) => (row.cells[i].hidden = gone));
  }
  for (const chart of all(".chart:not(:empty)")) if (chart.offsetParent) draw(chart);
}

document.addEventListener("change", ({ target }) => {
  if (!target.closest(".controls")) return;
  if (target.name === "x") axis = target.value;
  else if (target.checked) hidden.delete(target.value);
  else hidden.add(target.value);
  applyChoices();
});

// A long page has too many charts to draw at once.
const inView = new IntersectionObserver(
  (entries) => entries.filter((e) => e.isIntersecting).forEach((e) => draw(e.target)),
  { rootMargin: "600px" },
);
const watchCharts = (root) => root.querySelectorAll(".chart").forEach((c) => inView.observe(c));

// Paper is narrower than the screen, and neither charts nor tables reflow by themselves.
const PRINTED_WIDTH = 680;
addEventListener("beforeprint", () => {
  document.body.style.width = `${PRINTED_WIDTH}px`;
  for (const chart of document.querySelectorAll(".chart")) if (chart.offsetParent) draw(chart);
  for (const table of document.querySelectorAll("table")) {
    table.style.zoom = Math.min(1, (1.25 * PRINTED_WIDTH) / table.scrollWidth);
  }
});
addEventListener("afterprint", () => {
  document.body.style.width = "";
  for (const table of document.querySelectorAll("table")) table.style.zoom = "";
  applyChoices();
});

function sortKey(cell) {
  const value = cell.dataset.value;
  return value === undefined ? cell.textContent : Number(value.replace("inf", "Infinity"));
}

function sortBy(heading, direction) {
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction);
  const body = heading.closest("table").tBodies[0];
  const sign = direction === "ascending" ? 1 : -1;
  const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === "" || b === "") return (a === "") - (b === ""); // blanks go last either way
    if (typeof a === "number") return sign * ((a > b) - (a < b));
    return sign * a.localeCompare(b, undefined, { numeric: true });
  });
  body.append(...rows.map(([, row]) => row));
}

document.addEventListener("click", (event) => {
  const heading = event.target.closest("th");
  if (heading) sortBy(heading, heading.ariaSort === "ascending" ? "descending" : "ascending");
});

function replaceContent(region, fresh) {
  const sorted = [...region.querySelectorAll("th")].map((heading) => heading.ariaSort);
  region.querySelectorAll(".chart").forEach((chart) => (inView.unobserve(chart), Plotly.purge(chart)));
  region.replaceChildren(...fresh.childNodes);
  const headings = region.querySelectorAll("th");
  if (headings.length === sorted.length) sorted.forEach((way, i) => way && sortBy(headings[i], way));
  applyChoices();
  watchCharts(region);
}

// A live region is fetched again from its own address, or else from the page's.
async function keepLive(region) {
  let shown = null;
  for (let wait = region.dataset.live ? 0 : 2000; ; ) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    const began = performance.now();
    if (!document.hidden) {
      const response = await fetch(region.dataset.live || location.href).catch(() => null);
      document.getElementById("offline").hidden = Boolean(response?.ok);
      if (response?.ok) {
        const page = new DOMParser().parseFromString(await response.text(), "text/html");
        const fresh = page.getElementById(region.id);
        if (fresh.innerHTML !== shown) {
          shown = fresh.innerHTML;
          replaceContent(region, fresh);
        }
      }
    }
    wait = Math.max(2000, 2 * (performance.now() - began));
  }
}

watchCharts(document);
document.querySelectorAll("[data-live]").forEach(keepLive);
