// The address holds the tab, the series and the scenario, as in #forecast?series=tea&scenario=quiet.
// Without scripts, and in print, all tabs show.

const tabs = [...document.querySelectorAll("nav a")];
const places = new Map(data.rows.map((row, place) => [row[0], place]));
const choiceName = isBacktest ? "method" : "scenario";

function addressed() {
  const [, tab, query] = location.hash.match(/^([^?]*)\??(.*)$/);
  const given = new URLSearchParams(query);
  return { tab: (tabs.find((each) => each.hash === tab) ?? tabs[0]).hash, series: given.get("series"), choice: given.get(choiceName) };
}

function go(changes, replaces = false) {
  const { tab, series, choice } = { ...addressed(), ...changes };
  const query = new URLSearchParams([["series", series], [choiceName, choice]].filter(([, value]) => value !== null)).toString();
  const hash = query ? `${tab}?${query}` : tab;
  if (hash !== location.hash) history[replaces ? "replaceState" : "pushState"](null, "", hash);
  show();
}

function show() {
  const { tab, series, choice } = addressed();
  for (const each of tabs) {
    each.ariaCurrent = each.hash === tab ? "page" : null;
    document.querySelector(each.hash).classList.toggle("away", each.hash !== tab);
  }
  const isNewChoice = choice !== state.choice;
  [state.choice, state.selected, orders.selected] = [choice, places.get(series) ?? firstSelected, series];
  if (isNewChoice) {
    followScenario();
    if (orderLists) drawOrderList();
  }
  markSelected();
  drawDetail();
  if (orderLists) drawOrder();
}

for (const tab of tabs) {
  tab.addEventListener("click", (event) => {
    event.preventDefault();
    go({ tab: tab.hash });
    scrollTo(0, 0);
  });
}
byId("scenario")?.addEventListener("change", (event) => go({ choice: data.scenarios[event.target.selectedIndex] }));
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) show();
  drawnWidth = innerWidth;
});
addEventListener("popstate", show);
show();
