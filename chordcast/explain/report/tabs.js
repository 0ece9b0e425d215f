// Each link in the header shows one part of the page. Without scripts, and in print, all parts show.

const tabs = [...document.querySelectorAll("nav a")];

function showTab() {
  const current = tabs.find((tab) => tab.hash === location.hash) ?? tabs[0];
  for (const tab of tabs) {
    tab.ariaCurrent = tab === current ? "page" : null;
    document.querySelector(tab.hash).classList.toggle("away", tab !== current);
  }
  redrawIfResized();
  scrollTo(0, 0);
}

addEventListener("hashchange", showTab);
showTab();
