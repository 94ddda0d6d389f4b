// One run: its progress; and then its answer, its warnings, its charts, and what can be done with it.

import { changed } from "./address.js";
import { download, get, request } from "./api.js";
import { charts } from "./charts.js";
import { action, fill, folded, h, problem, select, warnings, when } from "./dom.js";
import { tableBrowser } from "./tables.js";
import { whatDiffers, whatIf } from "./whatif.js";
import { choice, language, t, title } from "./words.js";

const FIRST_CHARTS = 6;

const underWay = (run) => ["queued", "running"].includes(run.status);
const nameOf = (run) => run.label || title(run.kind);

export async function runView(place, query, id) {
  const address = `v1/runs/${id}`;
  let run = await get(`${address}?result=false`);
  const [status, body] = [h("span", { role: "status" }), h("div")];
  async function remove() {
    if (!confirm(t("Delete this run for good?"))) return;
    await request(address, { method: "DELETE" });
    location.hash = "#/runs";
  }
  fill(place,
    h("h1", { translate: "no" }, nameOf(run)),
    h("p", { class: "hint" }, `${title(run.kind)} · ${when(run.created_at)} · `, status),
    body,
    h("p", { class: "row last" }, h("a", { href: `#/new?from=${id}` }, t("Open in the full form")), action(t("Delete"), remove)));

  const bar = h("progress", { max: 1, "aria-label": t("Progress") });
  if (underWay(run)) fill(body, h("p", { class: "row" }, bar, action(t("Cancel"), () => request(`${address}/cancel`, { method: "POST" }))));
  while (underWay(run) && place.isConnected) {
    status.textContent = choice(run.status);
    if (run.progress) bar.value = run.progress;
    run = await get(`${address}?result=false`, { headers: { Prefer: "wait=0.5" } }).catch(async (error) => {
      if (![429, 502, 503].includes(error.status)) throw error;
      await new Promise((resume) => setTimeout(resume, 1000));
      return run;
    });
  }
  status.textContent = choice(run.status);
  fill(body, run.status === "succeeded" ? await outcome(run, address, query) : run.error && problem(run.error));
}

/** A run with its answer and the list of its charts: those of `area`, if it has one of that name. */
async function toSee(id, area) {
  const address = `v1/runs/${encodeURIComponent(id)}`;
  const asked = new URLSearchParams({ language, ...(area && { area }) });
  const [run, shown] = await Promise.all([get(`${address}?result=false`), get(`${address}/charts?${asked}`)]);
  return { ...run, ...shown, ...(Object.hasOwn(shown.by_area, area) && { items: shown.by_area[area], headlines: [] }) };
}

async function outcome({ id }, address, query) {
  const area = query.get("area");
  const [run, other] = await Promise.all([toSee(id, area), query.get("with") && toSee(query.get("with"), area).catch((error) => ({ error }))]);
  const compared = other && !other.error ? other : null;
  const { warnings: found, accepted = [] } = run.diagnostics;
  const areas = Object.keys(run.by_area);
  const file = (text, path, name) => action(text, () => download(address + path, name));
  return [
    h("p", { class: "answer" }, run.answer),
    areas.length > 1 && goTo(t("Area or group"), [["", t("All together")], ...areas.map((name) => [name, name])], "area", area, t("Show")),
    run.headlines.length > 0 && h("dl", { class: "headlines" }, run.headlines.map(({ label, value }) => h("div", {}, h("dt", {}, label), h("dd", {}, value)))),
    other?.error && problem(other.error),
    compared && h("section", { class: "compared" },
      h("h2", {}, t("The other run")),
      h("p", {}, h("a", { href: `#/runs/${compared.id}`, translate: "no" }, nameOf(compared)), h("br"), compared.answer),
      await whatDiffers(run, compared)),
    h("h2", {}, t("Warnings")),
    warnings(found) || h("p", {}, t("There are none.")),
    accepted.length > 0 && folded(t("Found, and accepted in the spec"), () => warnings(accepted)),
    h("h2", {}, t("Charts")),
    charts(run, run.items.slice(0, FIRST_CHARTS), compared),
    run.items.length > FIRST_CHARTS && folded(t("More charts"), () => charts(run, run.items.slice(FIRST_CHARTS), compared)),
    h("h2", {}, t("Go on")),
    folded(t("What if…?"), () => whatIf(run, { area })),
    folded(t("Compare with another run"), async () => {
      const others = (await get("v1/runs?status=succeeded")).items.filter((each) => each.id !== id);
      const choices = others.map((each) => [each.id, `${nameOf(each).slice(0, 70)} · ${when(each.created_at)}`]);
      return goTo(t("Another run"), [["", t("None")], ...choices], "with", compared?.id, t("Compare"));
    }),
    folded(t("Tables"), async () => tableBrowser(address, (await get(`${address}/tables`)).items), { open: query.has("table") }),
    h("h2", {}, t("Downloads")),
    h("p", { class: "row" },
      file(t("A report to print"), `/report?language=${language}`, `${run.kind}.html`),
      file(t("An Excel workbook"), `/workbook?language=${language}`, `${run.kind}.xlsx`),
      file(t("All tables as CSV"), "/archive", `${run.kind}.zip`),
      file(t("The run as JSON"), "", "run.json"),
      file(t("Its spec"), "/spec", "spec.json")),
  ];
}

/** A choice that goes into the address. It waits for its button, since a keyboard passes through every option. */
function goTo(text, choices, name, chosen, button) {
  const chooser = select(choices, chosen, () => {}, { translate: "no" });
  return h("p", { class: "row" }, h("label", {}, text, " ", chooser), action(button, () => (location.hash = changed({ [name]: chooser.value }))));
}
