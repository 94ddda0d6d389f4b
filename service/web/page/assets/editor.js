// Writes a new spec: a form and its JSON, each following the other.

import { draft, keepDraft, queryOf, remember } from "./address.js";
import { constant, get, hasKey, save, schemas, submit } from "./api.js";
import { dropZone } from "./data.js";
import { action, fill, h, problem, prose, select } from "./dom.js";
import { Form, markFaults } from "./form.js";
import { extent } from "./tables.js";
import { summary, t, title } from "./words.js";

const DATASETS_OFFERED = 12;
const TABLES_OFFERED = 300;

export async function editorView(place, query) {
  const [{ items: kinds }, known, stored] = await Promise.all([constant("v1/kinds"), schemas(), storedThings()]);
  const example = (kind) => structuredClone((kinds.find((each) => each.kind === kind) ?? kinds[0]).example);
  let spec = JSON.parse(draft(query.get("draft"))) ?? (query.has("from") ? await get(`v1/runs/${encodeURIComponent(query.get("from"))}/spec`) : example(query.get("example")));

  const [top, fields, refused] = [h("div"), h("div"), h("div")];
  const json = h("textarea", { rows: 24, wrap: "off", spellcheck: "false", "aria-label": t("The spec as JSON"), onchange: readJson });
  const keep = () => remember({ draft: keepDraft(JSON.stringify(spec), queryOf().get("draft") ?? undefined) });
  const form = new Form(known, stored, () => {
    json.value = asText(spec);
    keep();
  });
  const schemaOf = (kind) => form.forms(known.Spec).find((each) => each.properties.kind.const === kind);

  function draw() {
    const schema = schemaOf(spec.kind);
    const chooser = select(kinds.map(({ kind }) => [kind, title(kind)]), spec.kind, changeKind, { id: "kind" });
    fill(top,
      h("div", { class: "row" }, h("label", {}, t("Method"), " ", chooser), action(t("Load its example"), () => replace(example(spec.kind)))),
      h("p", { class: "hint" }, prose(summary(spec.kind, schema?.description ?? ""))));
    fill(fields, schema && form.fields(schema, spec, ""));
  }
  function replace(other) {
    spec = other;
    draw();
    form.changed();
    top.querySelector("select").focus();
  }
  /** Whatever both kinds have, such as the data, stays. */
  function changeKind(kind) {
    replace({ ...Object.fromEntries(Object.entries(spec).filter(([name]) => name in schemaOf(kind).properties)), kind });
  }
  function readJson() {
    try {
      spec = { ...JSON.parse(json.value) };
      fill(refused);
      draw();
      keep();
    } catch (error) {
      fill(refused, problem({ code: "invalid_json", detail: error.message }));
    }
  }
  async function run(event) {
    event.preventDefault();
    try {
      await submit(json.value);
    } catch (error) {
      fill(refused, problem(error));
      markFaults(fields, error.faults ?? []);
    }
  }
  const zone = await dropZone(async () => {
    Object.assign(stored, await storedThings());
    draw();
  });
  const key = hasKey() ? ' -H "Authorization: Bearer $SUIKEI_KEY"' : "";
  const curl = `curl ${new URL("v1/runs", location.href)}${key} -H 'Prefer: wait=30' -H 'Content-Type: application/json' -d @spec.json`;
  fill(place, h("h1", {}, t("New run")), zone,
    h("form", { class: "narrow", onsubmit: run }, top, fields, refused, h("p", {}, h("button", { class: "primary" }, t("Run")))),
    h("details", {}, h("summary", {}, t("The same as JSON, and for curl")), json, action(t("Save as spec.json"), () => save(new Blob([json.value]), "spec.json")), h("pre", {}, curl)));
  json.value = asText(spec);
  draw();
}

async function storedThings() {
  const [{ items }, { items: runs }] = await Promise.all([get(`v1/datasets?limit=${DATASETS_OFFERED}`), get("v1/runs?status=succeeded")]);
  const datasets = await Promise.all(items.map(({ id }) => get(`v1/datasets/${id}`)));
  const tablesOf = ({ id, name, tables }) =>
    tables.slice(0, TABLES_OFFERED).map((table) => [{ dataset: id, table: table.name }, `${name ?? id}: ${table.name} (${extent(table)})`]);
  return {
    tables: datasets.flatMap(tablesOf),
    areas: datasets.map(({ id, name }) => [{ dataset: id }, name ?? id]),
    runs: runs.map(({ id, kind, label }) => [{ run: id }, t("An earlier run: {}", (label || title(kind)).slice(0, 60)), kind]),
  };
}

/** Indented, with each row of numbers on one line. */
function asText(value, indent = "") {
  const nests = (each) => typeof each === "object" && each !== null;
  if (!nests(value) || (Array.isArray(value) && !value.some(nests)) || !Object.keys(value).length) return JSON.stringify(value);
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(([key, each]) => inner + (Array.isArray(value) ? "" : `${JSON.stringify(key)}: `) + asText(each, inner));
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}
