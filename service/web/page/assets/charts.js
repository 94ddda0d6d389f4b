// Draws a run's charts as they scroll into view, and can lay another run's lines over them.

import { get } from "./api.js";
import { fill, h, problem } from "./dom.js";
import { language, t } from "./words.js";

const OTHER = "#7a3e9d";
const TIPS = { "Download plot as a PNG": t("Save as a picture"), "Reset axes": t("Show the whole chart"), "Double-click to zoom back out": t("Double-click to see it all") };
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], locale: "own", locales: { own: { dictionary: TIPS } } };

/** `other` is a run to lay over it, with the `items` that it has. */
export function charts(run, items, other) {
  const theirs = other?.items.map(({ name }) => name) ?? [];
  const figureOf = ({ id }, name) => get(`v1/runs/${id}/charts/${encodeURIComponent(name)}?language=${language}`);
  async function draw(place) {
    const { name } = place.dataset;
    const figure = await figureOf(run, name);
    if (theirs.includes(name)) layOver(figure, await figureOf(other, name));
    if (place.clientWidth < 480) figure.layout.font = { size: 9 };
    fill(place);
    await Plotly.newPlot(place, { ...figure, config: CONFIG });
  }
  const observer = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      observer.unobserve(target);
      draw(target).catch((error) => fill(target, problem(error)));
    }
  }, { rootMargin: "600px" });
  const places = items.map(({ name, title }) => h("div", { class: "chart", "data-name": name, role: "figure", "aria-label": title }, h("p", { class: "waiting" }, t("Drawing…"))));
  places.forEach((place) => observer.observe(place));
  const nothingShared = other && !items.some(({ name }) => theirs.includes(name));
  return [nothingShared && h("p", { class: "error" }, t("These two runs have no chart in common.")), h("div", { class: "charts" }, places)];
}

function layOver(figure, over) {
  const lines = over.data.filter((trace) => trace.type === "scatter" && trace.line?.width && trace.mode !== "markers");
  for (const trace of lines) {
    const line = { ...trace.line, dash: "longdashdot", ...(lines.length < 5 && { color: OTHER }) };
    const marker = { ...trace.marker, color: line.color, symbol: "circle-open" };
    figure.data.push({ ...trace, line, marker, legendgroup: undefined, name: t("The other run: {}", trace.name) });
  }
  figure.layout.showlegend ||= lines.length > 0;
}
