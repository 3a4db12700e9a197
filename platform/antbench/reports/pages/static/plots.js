// Draws each panel of a figure with Plotly, from the JSON that `rendering.py` puts beside it.
"use strict";

const plots = (() => {
  const { colours, box_parts: boxParts } = JSON.parse(document.documentElement.dataset.style);
  const DASHES = ["solid", "dash", "dashdot", "dot"];
  const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "triangle-left",
    "triangle-right", "cross", "x", "star", "hexagon"];
  const ON_DARK = { "#0072B2": "#3D9BE0", "#000000": "#F0F0F0", "#882255": "#D1608F", "#332288": "#9C8CF0" };
  const BOX_HALF_WIDTH = 0.3;
  const MANY_POINTS = 30;
  const hidden = new Set(); // the names of series
  const zooms = new Map(); // by panel, so that a live update keeps them
  let library;

  // Plotly reads some tags in its texts, so users' text is escaped here as well.
  const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const short = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
  const isDark = () => (document.documentElement.dataset.theme
    ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark";

  function colourOf(style) {
    if (style === null) return isDark() ? "#6B7580" : "#B4B9BF";
    const colour = colours[style % colours.length];
    return (isDark() && ON_DARK[colour]) || colour;
  }

  async function loadLibrary() {
    const script = document.createElement("script");
    const packed = document.getElementById("library")?.dataset.gzip;
    if (packed) {
      const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
      const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
      script.textContent = await new Response(stream).text();
      document.head.append(script);
      return;
    }
    await new Promise((resolve, reject) => {
      Object.assign(script, { src: "static/plotly.min.js", onload: resolve, onerror: reject });
      document.head.append(script);
    });
  }

  const load = () => (library ??= loadLibrary());

  function shown(value, axis) {
    if (value === null || value === undefined) return "none";
    if (axis.categories) return axis.categories[Math.round(value)] ?? "";
    const rounded = Number(value.toPrecision(axis.is_log ? 5 : 8));
    return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
  }

  function hoverTexts(series, panel) {
    return series.y.map((y, at) => {
      const lines = [series.name, series.labels?.[at]].filter(Boolean);
      const named = (axis, value) => (axis.label ? `${axis.label}: ` : "") + shown(value, axis);
      lines.push(named(panel.x, series.x[at]), named(panel.y, y));
      if (series.low) lines.push(`from ${shown(series.low[at], panel.y)} to ${shown(series.high[at], panel.y)}`);
      return lines.map((line) => plain(short(line, 70))).join("<br>");
    });
  }

  // A band is drawn only where both of its edges exist.
  function band(series, colour, count) {
    const kept = series.x.map((_, at) => at).filter((at) => series.low[at] !== null && series.high[at] !== null);
    const back = [...kept].reverse();
    return {
      x: [...kept, ...back].map((at) => series.x[at]),
      y: [...kept.map((at) => series.low[at]), ...back.map((at) => series.high[at])],
      mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour, opacity: 0.75 / (2 + count), hoverinfo: "skip",
    };
  }

  function box(series, panel, colour) {
    const [best, lower, median, upper, worst] = series.y;
    const [x] = series.x;
    const [left, right] = [x - BOX_HALF_WIDTH, x + BOX_HALF_WIDTH];
    const lines = boxParts.map((part, at) => `${part}: ${shown(series.y[at], panel.y)}`);
    const hovertext = [plain(short(series.name, 70)), ...lines].join("<br>");
    return [
      { x: [left, right, right, left, left], y: [lower, lower, upper, upper, lower], mode: "lines", line: { color: colour }, fill: "toself", fillcolor: `${colour}30`, hoverinfo: "skip" },
      { x: [x, x, null, x, x, null, left, right], y: [best, lower, null, upper, worst, null, median, median], mode: "lines", line: { color: colour }, hoverinfo: "skip" },
      { x: Array(5).fill(x), y: series.y, mode: "markers", hovertext, marker: { color: colour, size: [3, 1, 8, 1, 3], opacity: 1, line: { width: 0 }, symbol: SYMBOLS[series.style % SYMBOLS.length] } },
    ];
  }

  function line(series, colour) {
    if (series.style === null) return { mode: "lines+markers", line: { color: colour, width: 5 }, marker: { color: colour, size: series.x.length < 8 ? 5 : 1 } };
    const spacing = Math.max(1, Math.floor(series.x.length / 9));
    const size = series.x.map((_, at) => (at % spacing === series.style % spacing ? 7 : 0));
    return {
      mode: "lines+markers",
      line: { color: colour, width: 2, dash: DASHES[series.style % DASHES.length] },
      marker: { color: colour, size, opacity: 1, line: { width: 0 }, symbol: SYMBOLS[series.style % SYMBOLS.length] },
    };
  }

  function heatMap(series, panel) {
    const hovertext = series.y.map((y) => series.x.map((x) => [
      `${panel.x.label}: ${shown(x, panel.x)}`, `${panel.y.label}: ${shown(y, panel.y)}`, shown(series.z[y][x], {}),
    ].map(plain).join("<br>")));
    const isSmall = Math.max(series.x.length, series.y.length) <= 8;
    return {
      type: "heatmap", x: series.x, y: series.y, z: series.z, zmin: panel.z_limits[0], zmax: panel.z_limits[1], hovertext,
      colorscale: "Viridis", reversescale: true, showscale: !isSmall, texttemplate: isSmall ? "%{z:.3~g}" : "",
    };
  }

  function tracesOf(series, panel) {
    const colour = colourOf(series.style);
    if (series.mark === "box") return box(series, panel, colour);
    if (series.mark === "heat") return [heatMap(series, panel)];
    const points = { x: series.x, y: series.y, hovertext: hoverTexts(series, panel) };
    if (series.details) points.customdata = series.y.map((_, at) => series.details[Math.floor(at * series.details.length / series.y.length)]);
    const areMany = series.x.length > MANY_POINTS;
    const markers = (marker) => [{ ...points, mode: "markers", marker: { color: colour, ...marker } }];
    const thrice = (first, second) => first.flatMap((value, at) => [value, second[at], null]);
    switch (series.mark) {
      case "line": return [...(series.low ? [band(series, colour, panel.series.length)] : []), { ...points, ...line(series, colour) }];
      case "steps": return [{ ...points, mode: "lines", line: { color: colour, width: 2, shape: "hv" } }];
      case "paths": return [{ ...points, mode: "lines+markers", opacity: 0.6, line: { color: colour, width: 1 }, marker: { color: colour, size: 4 } }];
      case "areas": return [{ x: series.x, y: series.y, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour, opacity: series.opacity ?? 1, hoverinfo: "skip" }];
      case "bars": return [{ ...points, type: "bar", orientation: "h", marker: { color: colour } }];
      case "spans": return [{ x: thrice(series.low, series.high), y: thrice(series.y, series.y), hovertext: thrice(points.hovertext, points.hovertext), mode: "lines", line: { color: colour, width: areMany ? 1.5 : 4 } }];
      case "symbols": return markers({ symbol: SYMBOLS[series.style % SYMBOLS.length], size: 7, opacity: 0.75 });
      case "stars": return markers({ symbol: "star", size: 14 });
      case "rings": return markers({ symbol: "circle-open", size: 16 });
      default: return markers(areMany ? { size: 6, opacity: 0.6 } : { size: 10 });
    }
  }

  function decadesOf(panel, name) {
    const values = panel.series.flatMap((series) => series[name]).filter((value) => value > 0).map(Math.log10);
    return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
  }

  // Plotly's own ticks on a log axis are crowded, and show 0.02 as a small 2.
  function logTicks([low, high], most) {
    if (Math.floor(high) > Math.ceil(low)) return { dtick: Math.ceil((high - low) / most) };
    return high - low > 0.7 ? { dtick: "D2", tickformat: "~g", minorloglabels: "complete" } : { tickformat: "~g", nticks: 5, minorloglabels: "complete" };
  }

  // The labels of ticks on a log axis, without those that lie too close to the last.
  function spaced(ticks, most) {
    let last = 0;
    return ticks.map((tick) => (tick >= last * (ticks.at(-1) / ticks[0]) ** (1 / most) ? String(last = tick) : ""));
  }

  function axisOf(panel, name, theme, width, zoom) {
    const [axis, isX] = [panel[name], name === "x"];
    const result = {
      title: { text: plain(short(axis.label ?? "", 44)), standoff: 6 }, type: axis.is_log ? "log" : "linear",
      gridcolor: theme.line, linecolor: theme.quiet, zeroline: false, showline: true, automargin: true, exponentformat: "power",
    };
    if (axis.limits) result.range = axis.limits.map((limit) => (axis.is_log ? Math.log10(limit) : limit));
    else result.autorange = axis.is_reversed ? "reversed" : true;
    if (zoom) Object.assign(result, { range: zoom, autorange: false });
    if (axis.is_log) Object.assign(result, logTicks(result.range ?? decadesOf(panel, name), isX ? width / 70 : 7));
    if (axis.ticks) Object.assign(result, { tickmode: "array", tickvals: axis.ticks, tickformat: "d", tickangle: 0, ticktext: spaced(axis.ticks, width / 45) });
    if (axis.categories) {
      const room = isX ? Math.max(10, width / axis.categories.length / 8) : width / 18; // in characters
      const nameOfBox = (place) => (room > 10 && panel.series.find(({ x }) => x[0] === place)?.name) || "";
      result.tickvals = axis.categories.map((_, place) => place);
      result.ticktext = axis.categories.map((label, place) => plain(short(label || nameOfBox(place), Math.floor(room))));
      result.showgrid = !isX;
    }
    return result;
  }

  function figureOf(element, zoom = {}) {
    const panel = JSON.parse(element.dataset.panel);
    const theme = isDark() ? { text: "#E6E9ED", quiet: "#A5AEB9", line: "#2B333D", page: "#14181D" }
      : { text: "#1B1F24", quiet: "#545D68", line: "#E8EBEE", page: "#FFFFFF" };
    const width = element.clientWidth || 800;
    const visible = panel.series.filter((series) => !hidden.has(series.name));
    const behindFirst = [...visible.filter((item) => item.style === null), ...visible.filter((item) => item.style !== null)];
    const data = behindFirst.flatMap((series) => tracesOf(series, panel).map((trace, at, all) => (
      { hoverinfo: "text", name: plain(series.name), showlegend: Boolean(series.name) && at === all.length - 1, ...trace })));
    const annotations = visible.filter((series) => series.mark === "box" && series.labels).map((series) => (
      { x: series.x[0], y: 1, yref: "paper", yanchor: "bottom", text: plain(series.labels[0]), showarrow: false, font: { color: colourOf(series.style) } }));
    const layout = {
      xaxis: axisOf(panel, "x", theme, width, zoom.x), yaxis: axisOf(panel, "y", theme, width, zoom.y),
      font: { family: "system-ui, sans-serif", size: 12, color: theme.text }, paper_bgcolor: theme.page, plot_bgcolor: theme.page,
      margin: { l: 50, r: 12, t: 24, b: 36 }, showlegend: false, hovermode: "closest", annotations,
      hoverlabel: { align: "left", bgcolor: theme.page, font: { color: theme.text } },
      modebar: { bgcolor: theme.page, color: theme.quiet, activecolor: theme.text },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger has to scroll
    };
    return { data, layout, rows: panel.y.categories?.length ?? 0, isHeatMap: panel.z_limits !== null };
  }

  async function draw(element) {
    const part = element.closest(".part");
    const key = `${part.id} ${[...part.querySelectorAll(".plot")].indexOf(element)}`;
    const { data, layout, rows, isHeatMap } = figureOf(element, zooms.get(key));
    if (rows && !isHeatMap) element.style.height = `${90 + 28 * rows}px`;
    const isNew = !element.on;
    const reset = { name: "Reset", title: "Reset the zoom", icon: Plotly.Icons.home, click: () => { zooms.delete(key); draw(element); } };
    await Plotly.react(element, data, layout, {
      responsive: true, displaylogo: false, showTips: false, doubleClick: false, modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", reset]],
    });
    if (!isNew) return;
    element.on("plotly_doubleclick", reset.click);
    element.on("plotly_click", ({ points: [point] }) => {
      if (point.customdata) element.parentElement.querySelector(".chosen").textContent = point.customdata;
    });
    element.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((name) => name.includes("range"))) return;
      zooms.set(key, { x: [...element.layout.xaxis.range], y: [...element.layout.yaxis.range] });
      setTimeout(draw, 0, element); // for the ticks
    });
  }

  function drawKey(button) {
    const style = button.dataset.style === "None" ? null : Number(button.dataset.style);
    const colour = colourOf(style);
    const dashes = style === null ? "" : ["", "7 4", "8 3 2 3", "2 3"][style % 4];
    const stroke = (more) => `<path d="M0 7H26" stroke="${colour}" ${more}/>`;
    const shape = {
      line: stroke(`stroke-width="${style === null ? 6 : 2.5}" stroke-dasharray="${dashes}"`),
      steps: stroke('stroke-width="2.5"'),
      spans: stroke('stroke-width="2.5"'),
      paths: stroke('stroke-width="2.5"'),
      areas: `<rect x="3" y="1" width="20" height="12" fill="${colour}" opacity="${Number(button.dataset.opacity)}"/>`,
      rings: `<circle cx="13" cy="7" r="5.5" fill="none" stroke="${colour}"/>`,
      stars: `<path d="M13 0l2 5h5l-4 3.500 1.500 5.500-4.500-3-4.500 3 1.500-5.500-4-3.500h5z" fill="${colour}"/>`,
    }[button.dataset.mark] ?? `<circle cx="13" cy="7" r="5" fill="${colour}"/>`;
    button.querySelector("svg")?.remove();
    button.insertAdjacentHTML("afterbegin", `<svg width="26" height="14" aria-hidden="true">${shape}</svg>`);
    button.setAttribute("aria-pressed", !hidden.has(button.dataset.name));
  }

  // Those in sight go first, and the browser stays free for the reader between any two.
  let drawing = Promise.resolve();
  function drawWaiting({ onlyInSight = false } = {}) {
    const distance = (element) => Math.abs(element.getBoundingClientRect().top - innerHeight / 2);
    drawing = drawing.catch(console.error).then(async () => {
      for (;;) {
        const waiting = [...document.querySelectorAll(".plot:not([data-drawn])")].filter((element) => element.checkVisibility());
        const [next] = waiting.sort((a, b) => distance(a) - distance(b));
        if (!next || (onlyInSight && distance(next) > innerHeight)) return;
        await load();
        next.dataset.drawn = "";
        await draw(next);
        await new Promise((resolve) => setTimeout(resolve));
      }
    });
    return drawing;
  }

  function show(options) {
    for (const button of document.querySelectorAll("main > .part .legend button, article:not([hidden]) .legend button")) drawKey(button);
    return drawWaiting(options);
  }

  function redraw() {
    for (const element of document.querySelectorAll(".plot[data-drawn]")) delete element.dataset.drawn;
    return show();
  }

  function forget(container) {
    for (const element of container.querySelectorAll(".js-plotly-plot")) Plotly.purge(element);
  }

  // One picture with the panels below each other, each with its title and its legend.
  async function asSvg(part) {
    const [width, height] = [800, 400];
    const elements = [...part.querySelectorAll(".plot")];
    const pictures = await Promise.all(elements.map(async (element, place) => {
      const { data, layout } = figureOf(element);
      const text = plain(element.parentElement.querySelector("figcaption")?.textContent ?? "");
      Object.assign(layout, { showlegend: true, title: { text }, margin: { ...layout.margin, t: 50 } });
      const address = await Plotly.toImage({ data, layout }, { format: "svg", width, height });
      return `<g transform="translate(0 ${place * height})">${decodeURIComponent(address.slice(address.indexOf(",") + 1))}</g>`;
    }));
    return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height * elements.length}">${pictures.join("")}</svg>`;
  }

  addEventListener("scroll", () => drawWaiting({ onlyInSight: true }), { passive: true });
  return { hidden, isDark, load, show, redraw, forget, asSvg, forgetZooms: () => zooms.clear() };
})();
