// The list of series, with its search, filter, sorting and pages.

const PAGE_SIZE = 15;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const isBacktest = document.body.dataset.kind === "backtest";
const headings = [...byId("rows").tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true });
const foldedIds = data.rows.map((row) => row[0].toLowerCase());
const calendars = new Map(Object.values(data.charts).filter((chart) => chart.times).map((chart) => [chart.calendar, chart.times]));
const state = { order: data.rows.map((_, place) => place), shown: [], page: 0, selected: null, choice: null };

// A row is its id, one value a column, and a number whose bits are its reasons for a look.
const reasonsOf = (place) => data.reasons.filter((_, bit) => (data.rows[place].at(-1) >> bit) & 1);

function formatCell(value, kind) {
  if (value === null) return "–";
  if (kind === "text") return value;
  if (kind === "number") return formatNumber(value);
  if (kind === "score") return value < 1000 ? value.toFixed(2) : formatNumber(value);
  const percent = Math.round(100 * value) + 0;
  if (Math.abs(percent) > 999) return percent > 0 ? "over 999%" : "under -999%";
  return `${kind === "change" && percent > 0 ? "+" : ""}${percent}%`;
}

function listRow(place) {
  const [id, ...values] = data.rows[place];
  const button = element("button", { title: id, className: place in data.charts ? "" : "undrawn" }, element("bdi", {}, id));
  const row = element(
    "tr",
    {},
    element("th", { scope: "row" }, button),
    ...data.kinds.map((kind, column) => element("td", { className: kind }, formatCell(values[column], kind))),
    element("td", { className: "text flag", hidden: !data.reasons.length }, reasonsOf(place)[0]?.[0] ?? ""),
  );
  row.dataset.place = place;
  return row;
}

function drawList() {
  const first = state.page * PAGE_SIZE;
  const places = state.shown.slice(first, first + PAGE_SIZE);
  byId("rows").tBodies[0].replaceChildren(...places.map(listRow));
  const range = `${formatNumber(first + 1)} to ${formatNumber(first + places.length)} of ${formatNumber(state.shown.length)}`;
  byId("count").textContent = places.length ? range : "No series matches.";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_SIZE >= state.shown.length;
  markSelected();
}

function markSelected() {
  for (const row of byId("rows").tBodies[0].rows) row.ariaCurrent = Number(row.dataset.place) === state.selected ? "true" : null;
}

function applyFilters() {
  const [text, filter] = [byId("search").value.trim().toLowerCase(), byId("filter").value];
  const flags = (place) => data.rows[place].at(-1);
  const tests = { all: () => true, drawn: (place) => place in data.charts, flagged: flags };
  const atLevel = (place) => `level ${data.tree.links[place][0]}` === filter;
  const passes = tests[filter] ?? (filter.startsWith("level") ? atLevel : null) ?? ((place) => (flags(place) >> Number(filter)) & 1);
  state.shown = state.order.filter((place) => passes(place) && foldedIds[place].includes(text));
  state.page = 0;
  drawList();
}

function sortBy(column) {
  const isFlags = column === headings.length - 1;
  const isText = column === 0 || data.kinds[column - 1] === "text";
  const now = headings[column].ariaSort;
  const ascending = now ? now === "descending" : isText || isFlags;
  for (const heading of headings) heading.ariaSort = null;
  headings[column].ariaSort = ascending ? "ascending" : "descending";
  // The lowest bit is the most serious reason. Blanks go last either way.
  const keys = data.rows.map((row) => (isFlags ? row[column] & -row[column] || null : row[column]));
  const compare = isText ? collator.compare : (a, b) => a - b;
  state.order.sort((a, b) =>
    keys[a] === null || keys[b] === null ? (keys[a] === null) - (keys[b] === null) : compare(keys[a], keys[b]) * (ascending ? 1 : -1),
  );
  applyFilters();
}

const select = (place, replaces = false) => go({ series: data.rows[place][0] }, replaces);
const scenarioPlace = () => Math.max(data.scenarios.indexOf(state.choice), 0);
const byScenario = [data.rows.map((row) => row.slice(1, -1)), ...data.others];

function followScenario() {
  data.rows.forEach((row, place) => row.splice(1, data.kinds.length, ...byScenario[scenarioPlace()][place]));
  for (const part of document.querySelectorAll("[data-scenario]")) part.hidden = Number(part.dataset.scenario) !== scenarioPlace();
  if (byId("scenario")) byId("scenario").selectedIndex = scenarioPlace();
  drawList();
}

byId("search").addEventListener("input", applyFilters);
byId("filter").addEventListener("change", applyFilters);
headings.forEach((heading, column) => heading.firstElementChild.addEventListener("click", () => sortBy(column)));
for (const [id, step] of [["previous", -1], ["next", 1]]) {
  byId(id).addEventListener("click", () => {
    state.page += step;
    drawList();
  });
}
byId("rows").tBodies[0].addEventListener("click", (event) => {
  select(Number(event.target.closest("tr").dataset.place));
  if (byId("detail").offsetLeft === byId("list").offsetLeft) byId("detail").scrollIntoView({ block: "nearest" });
});
byId("rows").tBodies[0].addEventListener("keydown", (event) => {
  const row = event.target.closest("tr");
  const neighbour = { ArrowUp: row.previousElementSibling, ArrowDown: row.nextElementSibling }[event.key];
  if (!neighbour) return;
  event.preventDefault();
  neighbour.querySelector("button").focus();
  select(Number(neighbour.dataset.place), true);
});
byId("look").addEventListener("click", (event) => {
  const { show, filter } = event.target.closest("button")?.dataset ?? {};
  if (show) {
    select(Number(show));
    byId("detail").focus();
  } else if (filter) {
    [byId("filter").value, byId("search").value] = [filter, ""];
    applyFilters();
    select(state.shown.find((place) => place in data.charts) ?? state.selected);
    byId("series").scrollIntoView();
    byId("filter").focus();
  }
});

byId("search").addEventListener("input", () => state.shown.length === 1 && select(state.shown[0], true));
applyFilters();
const total = data.tree?.links.findIndex(([level]) => level === 0) ?? -1;
const firstSelected = total >= 0 ? total : (state.shown.find((place) => data.charts[place]?.fans?.[0]?.[1].length) ?? 0);
