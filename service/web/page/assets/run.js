// One run: its progress, and then its warnings, headline figures, charts, tables and downloads.

import { download, get, request } from "./api.js";
import { charts } from "./charts.js";
import { action, fill, h, problem, select, warnings, when } from "./dom.js";
import { tableBrowser } from "./tables.js";

const underWay = (run) => ["queued", "running"].includes(run.status);

export async function runView(place, query, id) {
  const address = `v1/runs/${id}`;
  let run = await get(`${address}?result=false`);
  const [status, body] = [h("span", { role: "status" }), h("div")];
  async function remove() {
    if (!confirm("Delete this run for good?")) return;
    await request(address, { method: "DELETE" });
    location.hash = "#/runs";
  }
  fill(place,
    h("h1", {}, run.label || run.kind),
    h("p", { class: "row" }, `${run.kind}, ${when(run.created_at)}`, status, h("a", { href: `#/new?from=${id}` }, "Copy and change its spec"), action("Delete", remove)),
    body);

  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  if (underWay(run)) fill(body, h("p", { class: "row" }, bar, action("Cancel", () => request(`${address}/cancel`, { method: "POST" }))));
  while (underWay(run) && place.isConnected) {
    [status.textContent, bar.value] = [run.status, run.progress];
    run = await get(`${address}?result=false`, { headers: { Prefer: "wait=0.5" } }).catch(async (error) => {
      if (![429, 502, 503].includes(error.status)) throw error;
      await new Promise((resume) => setTimeout(resume, 1000));
      return run;
    });
  }
  status.textContent = run.status;
  fill(body, run.status === "succeeded" ? await outcome(run, address, query.get("with")) : run.error && problem({ message: run.error.detail }));
}

async function outcome(run, address, otherId) {
  const [shown, tables, { items: others }, other] = await Promise.all([
    get(`${address}/charts`),
    get(`${address}/tables`),
    get("v1/runs?status=succeeded"),
    otherId && get(`v1/runs/${encodeURIComponent(otherId)}?result=false`),
  ]);
  const choices = others.filter(({ id }) => id !== run.id).map((each) => [each.id, `${each.kind}, ${when(each.created_at)}: ${(each.label ?? "").slice(0, 60)}`]);
  const overlay = select([["", "none"], ...choices], otherId, () => {});
  const layOver = () => (location.hash = `#/runs/${run.id}${overlay.value && `?with=${overlay.value}`}`);
  return [
    h("h2", {}, "Warnings"),
    warnings(run.diagnostics.warnings) || h("p", {}, "There are none."),
    run.diagnostics.accepted?.length > 0 && h("details", {}, h("summary", {}, "Found, and accepted in the spec"), warnings(run.diagnostics.accepted)),
    h("h2", {}, "In short"),
    h("dl", { class: "headlines" }, shown.headlines.map(({ label, value }) => h("div", {}, h("dt", {}, label), h("dd", {}, value)))),
    h("h2", {}, "Charts"),
    h("p", { class: "row" }, h("label", {}, "Another run ", overlay), action("Lay it over", layOver)),
    await charts(run, shown.items, other),
    h("h2", {}, "Tables"),
    tableBrowser(address, tables.items),
    h("h2", {}, "Downloads"),
    h("p", { class: "row" },
      action("The whole run as a workbook", () => download(`${address}/workbook`, `${run.kind}.xlsx`)),
      action("The run as JSON", () => download(address, "run.json")),
      action("Its spec", () => download(`${address}/spec`, "spec.json"))),
  ];
}
