"use strict";
// Fan charts. Everything from the data is put in the page as text, never as markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function formatNumber(value, digits = 15) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(2);
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

function roundTicks(low, high) {
  const rough = (high - low) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 9) }, (_, index) => (first + index) * step + 0);
}

const baselineOf = (fan) => fan.system ?? (fan.effects?.length > 1 ? fan.effects[0][1] : null);

function valueRange(chart, fans) {
  // A typo that was set aside would flatten the rest, so it is drawn at the edge.
  const repaired = new Set(chart.repairs);
  const kept = chart.y.filter((value, index) => value === 0 || !repaired.has(index));
  const values = [kept, chart.inherited ?? [], chart.arrivals ?? [], ...fans.flatMap((fan) => [fan.mean, baselineOf(fan) ?? [], ...fan.bands.flatMap((band) => band.slice(1))])]
    .flat()
    .filter((value) => value !== null);
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.05 || Math.abs(high) * 0.1 || 1;
  return [low >= 0 ? Math.max(low - margin, 0) : low - margin, high + margin];
}

function describePoint(chart, times, fans, index) {
  const [actual, forecast] = chart.words ?? ["actual", "forecast"];
  const parts = index < chart.y.length ? [`${actual} ${formatNumber(chart.y[index])}`] : [];
  if (chart.arrivals?.[index]) parts.push(`${formatNumber(chart.arrivals[index])} arrive`);
  if (chart.repairs?.includes(index)) parts.push("set aside");
  const fan = fans.findLast((candidate) => index >= candidate.start && index < candidate.start + candidate.mean.length);
  if (fan) {
    const step = index - fan.start;
    parts.push(`${forecast} ${formatNumber(fan.mean[step])}`);
    if (fan.system) parts.push(`system ${formatNumber(fan.system[step])}`);
    for (const [name, values] of fan.effects?.slice(1) ?? []) {
      if (values[step]) parts.push(`${name} ${values[step] > 0 ? "+" : ""}${formatNumber(values[step], 3)}`);
    }
    for (const [level, lower, upper] of fan.bands.slice(0, 1)) {
      parts.push(`${level}% interval ${formatNumber(lower[step])} to ${formatNumber(upper[step])}`);
    }
  }
  return `${times[index]}: ${parts.join(", ")}`;
}

function timeLabels(times, x, width, height) {
  const labels = times.map((time) => String(time).replace(/(\d\d:\d\d):00.*/, "$1"));
  const shorten = labels.every((label) => label.endsWith("-01-01")) ? 6 : labels.every((label) => /\d-\d\d-01$/.test(label)) ? 3 : 0;
  const room = 7 * (labels.at(-1).length - shorten) + 24;
  const usual = [1, 2, 3, 4, 6, 12, 24, 48, 96, 168, 336, 672, 1344, 2688];
  const stride = usual.find((step) => x(step) - x(0) >= room) || times.length;
  return labels.flatMap((label, index) => {
    if ((times.length - 1 - index) % stride || x(index) < room / 2 - 12) return [];
    const place = Math.min(x(index), width - room / 2 + 10);
    return [
      shape("line", { x1: x(index), x2: x(index), y1: height - 24, y2: height - 19, class: "cursor" }),
      shape("text", { x: place, y: height - 5, "text-anchor": "middle" }, label.slice(0, label.length - shorten)),
    ];
  });
}

function fanChart(chart, times, fans, width) {
  const height = Math.max(220, Math.min(300, width * 0.55));
  const [low, high] = valueRange(chart, fans);
  const ticks = roundTicks(low, high).map((tick) => [tick, formatNumber(tick, 12)]);
  const left = 10 + 7 * Math.max(...ticks.map(([, label]) => label.length), 1);
  const right = width - 22;
  const x = (index) => left + 4 + (index * (right - left - 4)) / Math.max(times.length - 1, 1);
  const y = (value) => 8 + Math.min(Math.max((high - value) / (high - low), 0), 1) * (height - 32);
  // A single value is drawn as a short level stretch, which would otherwise have no width.
  const points = (values, start) =>
    values.length === 1
      ? [-3, 3].map((nudge) => `${x(start) + nudge},${y(values[0])}`)
      : values.map((value, index) => `${x(start + index).toFixed(1)},${y(value).toFixed(1)}`);
  const line = (values, start, kind) =>
    shape("polyline", { points: points(values, start).join(" "), class: values.length === 1 ? `${kind} point` : kind });
  // The line breaks at a gap, and a lone value between gaps is a dot.
  const path = (values) =>
    values
      .map((value, index) => {
        const place = `${x(index).toFixed(1)},${y(value).toFixed(1)}`;
        return value === null ? "" : (values[index - 1] ?? null) === null ? `M${place}h0` : `L${place}`;
      })
      .join("");
  const bar = (size, index) => shape("rect", { x: x(index) - 6, y: y(size), width: 12, height: y(0) - y(size), class: "arrival" });

  const cursor = shape("line", { y1: 8, y2: height - 24, class: "cursor", visibility: "hidden" });
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, class: "chart", tabindex: 0, role: "img", "aria-label": "History and forecast. The arrow keys read out its values." },
    ...ticks.flatMap(([tick, label]) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick), class: "rule" }),
      shape("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, label),
    ]),
    ...timeLabels(times, x, width, height),
    ...fans.flatMap((fan) =>
      fan.bands.map(([, lower, upper]) =>
        shape("polygon", { points: [...points(lower, fan.start), ...points(upper, fan.start).reverse()].join(" "), class: "band" }),
      ),
    ),
    ...(chart.arrivals ?? []).flatMap((size, index) => (size ? [bar(size, index)] : [])),
    ...(chart.inherited ? [shape("path", { d: path(chart.inherited), class: "baseline" })] : []),
    shape("path", { d: path(chart.y), class: chart.y.length === 1 ? "history point" : "history" }),
    ...(chart.repairs ?? []).map((index) => shape("circle", { cx: x(index), cy: y(chart.y[index]), r: 4.5, class: "repair" })),
    ...fans.filter(baselineOf).map((fan) => line(baselineOf(fan), fan.start, "baseline")),
    ...fans.map((fan) => line(fan.mean, fan.start, "forecast")),
    cursor,
  );

  const levels = fans.length ? fans[0].bands.map(([level]) => `${level}%`).reverse() : [];
  const extras = `${fans.some(baselineOf) ? ` Dotted: ${fans[0].system ? "before the overrides" : "without drivers"}.` : ""}${chart.repairs?.length ? " Circled: set aside." : ""}`;
  const key = chart.key ?? `Solid: actual.${fans.length ? " Dashed: forecast." : ""}${levels.length ? ` Shaded: ${levels.join(" and ")} intervals.` : ""}${extras}`;
  const readout = element("p", { className: "aside readout", ariaLive: "polite" }, key);
  let current = chart.y.length - 1;
  const point = (index) => {
    current = Math.max(0, Math.min(times.length - 1, index));
    for (const [name, value] of Object.entries({ x1: x(current), x2: x(current), visibility: "visible" })) cursor.setAttribute(name, value);
    readout.textContent = describePoint(chart, times, fans, current);
  };
  svg.addEventListener("pointermove", (event) => point(Math.round((event.offsetX - x(0)) / (x(1) - x(0)))));
  svg.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) point(current + step);
  });
  for (const name of ["pointerleave", "blur"]) {
    svg.addEventListener(name, () => {
      cursor.setAttribute("visibility", "hidden");
      readout.textContent = key;
    });
  }
  return element("div", {}, svg, readout);
}

function patternChart({ title, bars, kind }, width) {
  const values = bars.map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const [y, room] = [(value) => 4 + (56 * (high - value)) / (high - low), width / bars.length];
  const stride = Math.ceil(bars.length / 12);
  const marks = bars.flatMap(([name, value], place) => {
    const box = { x: room * (place + 0.12), y: y(Math.max(value, 0)), width: room * 0.76, height: Math.abs(y(value) - y(0)) || 1 };
    const label = name.match(/\d+/) && !name.startsWith("Q") ? name.match(/\d+/)[0] : name.slice(0, room > 30 ? 3 : 1);
    return [
      shape("rect", { ...box, class: value < 0 ? "down" : "up" }, shape("title", {}, `${name}: ${formatCell(value, kind)}`)),
      ...(place % stride ? [] : [shape("text", { x: room * (place + 0.5), y: 76, "text-anchor": "middle" }, label)]),
    ];
  });
  const words = `${title}: ${bars.map(([name, value]) => `${name} ${formatCell(value, kind)}`).join(", ")}`;
  const rule = shape("line", { x1: 0, x2: width, y1: y(0), y2: y(0), class: "cursor" });
  return shape("svg", { viewBox: `0 0 ${width} 80`, class: "pattern", role: "img", "aria-label": words }, ...marks, rule);
}

function valuesTable(chart, times, fans) {
  const actuals = fans[0].start < chart.y.length;
  const titles = ["Period", ...(actuals ? ["Actual"] : []), "Forecast", ...fans[0].bands.flatMap(([level]) => [`Low ${level}%`, `High ${level}%`])];
  titles.push(...(fans[0].effects ?? []).map(([name]) => name));
  const rows = fans.flatMap((fan) =>
    fan.mean.map((mean, step) => {
      const values = [...(actuals ? [chart.y[fan.start + step]] : []), mean, ...fan.bands.flatMap(([, lower, upper]) => [lower[step], upper[step]])];
      values.push(...(fan.effects ?? []).map(([, sizes]) => sizes[step]));
      const period = element("td", { className: "text" }, String(times[fan.start + step]));
      return element("tr", {}, period, ...values.map((value) => element("td", {}, formatNumber(value))));
    }),
  );
  const head = element("thead", {}, element("tr", {}, ...titles.map((title) => element("th", { scope: "col" }, title))));
  const table = element("div", { className: "scroll", tabIndex: 0 }, element("table", {}, head, element("tbody", {}, ...rows)));
  return element("details", {}, element("summary", {}, "Show the numbers"), table);
}
