// The orders: a list with what runs out first on top, and one item's stock to come.

const orderLists = byId("order-data") && JSON.parse(byId("order-data").textContent);
const orders = { page: 0, selected: null };
const ordersNow = () => orderLists[scenarioPlace()] ?? orderLists[0];

function orderRow(entry) {
  const button = element("button", { title: entry.id }, element("bdi", {}, entry.id));
  button.addEventListener("click", () => {
    go({ series: entry.id });
    if (byId("order-detail").offsetLeft === byId("order-list").offsetLeft) byId("order-detail").scrollIntoView({ block: "nearest" });
  });
  const [order, runsOut, onHand, service] = entry.cells;
  const cells = [formatNumber(order), runsOut ?? "–", formatNumber(onHand), `${service}%`].map((text) => element("td", {}, text));
  return Object.assign(element("tr", {}, element("th", { scope: "row" }, button), ...cells), { entry });
}

function drawOrderList() {
  const text = byId("order-search").value.trim().toLowerCase();
  const shown = ordersNow().filter((entry) => entry.id.toLowerCase().includes(text) && (entry.cells[0] > 0 || !byId("order-only").checked));
  const first = orders.page * PAGE_SIZE;
  byId("order-rows").tBodies[0].replaceChildren(...shown.slice(first, first + PAGE_SIZE).map(orderRow));
  byId("order-count").textContent = shown.length ? `${first + 1} to ${Math.min(first + PAGE_SIZE, shown.length)} of ${formatNumber(shown.length)}` : "No item matches.";
  byId("order-previous").disabled = first === 0;
  byId("order-next").disabled = first + PAGE_SIZE >= shown.length;
  drawOrder();
}

function drawOrder() {
  const entry = ordersNow().find((each) => each.id === orders.selected) ?? ordersNow()[0];
  for (const row of byId("order-rows").tBodies[0].rows) row.ariaCurrent = row.entry === entry ? "true" : null;
  if (!entry) return;
  const onHand = entry.cells[2];
  const fan = { start: 0, mean: [onHand, ...entry.stock], bands: [[80, [onHand, ...entry["stock-lo-80"]], [onHand, ...entry["stock-hi-80"]]]] };
  const chart = { y: [onHand], arrivals: [0, ...entry.arriving], words: ["on hand", "stock"], key: "Dashed: the stock at each period's end. Shaded: its 80% interval. Bars: arrivals." };
  byId("order-detail").replaceChildren(
    element("h3", {}, element("bdi", {}, entry.id)),
    ...entry.said.map((text, place) => paragraph(text, ["lead", "", "warning"][place])),
    fanChart(chart, entry.times, [fan], byId("order-detail").clientWidth || 600),
  );
}

if (orderLists) {
  for (const id of ["order-search", "order-only"]) byId(id).addEventListener("input", () => ((orders.page = 0), drawOrderList()));
  for (const [id, step] of [["order-previous", -1], ["order-next", 1]]) byId(id).addEventListener("click", () => ((orders.page += step), drawOrderList()));
  drawOrderList();
}
