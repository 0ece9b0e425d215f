// A listed series opens beneath its table, with its forecasts against its actuals.

const charts = JSON.parse(document.getElementById("data").textContent);

for (const button of document.querySelectorAll("button[data-series]")) {
  button.addEventListener("click", () => {
    const [chart, panel] = [charts[button.dataset.series], button.closest("section").querySelector(".opened")];
    panel.replaceChildren(element("h3", {}, element("bdi", {}, button.textContent)));
    panel.append(fanChart(chart, chart.times, [chart.fan], panel.clientWidth));
    panel.focus();
  });
}
