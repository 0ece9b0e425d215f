// The selected series' panel: its chart, what there is to say of it, and in a hierarchy its totals and parts.

const MOST_PARTS = 12;
const paragraph = (text, className = "") => element("p", { className }, text);

function barChart(title, bars, format) {
  const longest = Math.max(...bars.map(([, value]) => Math.abs(value))) || 1;
  const cells = bars.flatMap(([name, value]) => {
    const bar = element("i", { className: value < 0 ? "down" : "" });
    bar.style.width = `${(100 * Math.abs(value)) / longest}%`;
    return [element("span", {}, name), bar, element("span", {}, format(value))];
  });
  return element("div", {}, element("h4", {}, title), element("div", { className: "bars" }, ...cells));
}

function plainTable({ caption, header, rows }) {
  const head = element("thead", {}, element("tr", {}, ...header.map((title) => element("th", { scope: "col" }, title))));
  const body = rows.map(([name, ...cells]) => element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((cell) => element("td", {}, cell))));
  const table = element("div", { className: "scroll", tabIndex: 0 }, element("table", { className: "rollups" }, head, element("tbody", {}, ...body)));
  return element("div", {}, table, paragraph(caption, "aside"));
}

function chooser(names) {
  const options = names.map((name) => element("option", { value: name, selected: name === state.choice }, name));
  const choice = element("select", { id: "method" }, ...options);
  choice.addEventListener("change", () => {
    go({ choice: names[choice.selectedIndex] });
    byId("method").focus();
  });
  return element("p", {}, element("label", {}, isBacktest ? "Method " : "Scenario ", choice));
}

function sections(chart) {
  const width = Math.min(byId("detail").clientWidth, 280);
  return (chart.sections ?? []).flatMap(([title, sentences]) => [
    element("h4", {}, title),
    paragraph(sentences.join(" ")),
    title === "Patterns" && element("div", { className: "patterns" }, ...chart.patterns.map((pattern) => patternChart(pattern, width))),
  ]);
}

function making(chart) {
  const bars = chart.bars ?? [];
  if (isBacktest) return bars.length > 1 && barChart("Error by method (MASE; shorter is better)", bars, (value) => value.toFixed(2));
  const weights = bars.length > 1 ? [barChart("Weights", bars.filter(([, value]) => value >= 0.005), (value) => formatCell(value, "percent"))] : [];
  return chart.summary && element("details", {}, element("summary", {}, "How it was made"), paragraph(chart.summary), ...weights);
}

function chartParts(chart) {
  if (!chart.y) return [];
  const names = chart.fans.map(([name]) => name);
  const [times, fans] = [calendars.get(chart.calendar), chart.fans[Math.max(names.indexOf(state.choice), 0)]?.[1] ?? []];
  return [
    names.length > 1 && chooser(names),
    fans[0]?.said && paragraph(fans[0].said.join(" "), "lead"),
    (fans.length > 0 || chart.y.length > 0) && fanChart(chart, fans.length ? times : times.slice(0, chart.y.length), fans, byId("detail").clientWidth || 600),
    fans[0]?.rollups && plainTable(fans[0].rollups),
    ...parts(state.selected),
    ...sections(chart),
    making(chart),
    fans.length > 0 && valuesTable(chart, times, fans),
  ].filter(Boolean);
}

function link(place) {
  const button = element("button", { className: "link" }, element("bdi", {}, data.rows[place][0]));
  button.addEventListener("click", () => {
    select(place);
    byId("detail").focus();
  });
  return button;
}

// A series' links are its level, and then pairs of a parent's place and the key that divides that parent.
function parentsOf(place) {
  const [, ...pairs] = data.tree?.links[place] ?? [];
  return pairs.flatMap((parent, index) => (index % 2 ? [] : [[parent, pairs[index + 1]]]));
}

function parts(place) {
  const byKey = new Map();
  data.rows.forEach((_, child) => {
    for (const [parent, key] of parentsOf(child)) if (parent === place) (byKey.get(key) ?? byKey.set(key, []).get(key)).push(child);
  });
  const value = (child) => data.rows[child][1] ?? 0;
  const format = (amount) => formatCell(amount, data.kinds[0]);
  return [...byKey].map(([key, children]) => {
    const largest = children.sort((a, b) => value(b) - value(a)).slice(0, MOST_PARTS);
    const rest = children.length > MOST_PARTS ? `, the ${isBacktest ? "worst" : "largest"} ${MOST_PARTS} of ${formatNumber(children.length)}` : "";
    const title = `${isBacktest ? "Error" : "Average forecast"} by ${data.tree.keys[key]}${rest}`;
    return barChart(title, largest.map((child) => [link(child), value(child)]), format);
  });
}

function drawDetail() {
  const chart = data.charts[state.selected];
  const reasons = reasonsOf(state.selected).map(([title, meaning]) => [element("b", {}, `${title}. `), meaning]);
  const messages = (chart?.messages ?? []).map((message) => paragraph(message, "aside"));
  const above = parentsOf(state.selected).map(([parent]) => link(parent));
  const absent = paragraph("This series isn't among those with a chart in this file. Choose “With a chart” above the list to see those.");
  byId("detail").replaceChildren(
    element("h3", {}, element("bdi", {}, data.rows[state.selected][0])),
    ...(above.length ? [element("p", { className: "aside above" }, "Part of", ...above)] : []),
    ...reasons.map((words) => element("p", { className: "warning" }, ...words)),
    ...messages,
    ...(chart ? chartParts(chart) : [absent, ...parts(state.selected)]),
  );
}
