// Draws a run's charts as they scroll into view, and can lay another run's lines over them.

import { get } from "./api.js";
import { fill, h, problem } from "./dom.js";

const OTHER = "#7a3e9d";
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };

/** Plotly reads tags in a name. */
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export async function charts(run, items, other) {
  const theirs = other ? (await get(`v1/runs/${other.id}/charts`)).items.map(({ name }) => name) : [];
  const figureOf = ({ id }, name) => get(`v1/runs/${id}/charts/${encodeURIComponent(name)}`);
  async function draw(place) {
    const { name } = place.dataset;
    const figure = await figureOf(run, name);
    if (theirs.includes(name)) layOver(figure, await figureOf(other, name), other);
    if (place.clientWidth < 480) figure.layout.font = { size: 9 };
    await Plotly.newPlot(place, { ...figure, config: CONFIG });
  }
  const observer = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      observer.unobserve(target);
      draw(target).catch((error) => fill(target, problem(error)));
    }
  }, { rootMargin: "600px" });
  const places = items.map(({ name, title }) => h("div", { class: "chart", "data-name": name, role: "figure", "aria-label": title }));
  places.forEach((place) => observer.observe(place));
  const nothingShared = other && !items.some(({ name }) => theirs.includes(name));
  return [nothingShared && h("p", { class: "error" }, "These two runs have no chart in common."), h("div", { class: "charts" }, places)];
}

function layOver(figure, over, run) {
  const name = asText((run.label || run.kind).slice(0, 24));
  const lines = over.data.filter((trace) => trace.type === "scatter" && trace.line?.width);
  for (const trace of lines) {
    const line = { ...trace.line, dash: "longdashdot", ...(lines.length < 5 && { color: OTHER }) };
    const marker = { ...trace.marker, color: line.color, symbol: "circle-open" };
    figure.data.push({ ...trace, line, marker, legendgroup: undefined, name: `${name}: ${trace.name}` });
  }
  figure.layout.showlegend ||= lines.length > 0;
}
