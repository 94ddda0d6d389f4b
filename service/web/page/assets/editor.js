// Writes a new spec: a form and its JSON, each following the other.

import { constant, get, hasKey, save, submit } from "./api.js";
import { dropZone } from "./data.js";
import { action, fill, h, problem, prose, select } from "./dom.js";
import { Form, markFaults } from "./form.js";
import { extent } from "./tables.js";

const DATASETS_OFFERED = 12;

export async function editorView(place, query) {
  const [{ items: kinds }, { components: { schemas } }, tables] = await Promise.all([constant("v1/kinds"), constant("openapi.json"), storedTables()]);
  const example = (kind) => structuredClone(kinds.find((each) => each.kind === kind)?.example ?? { kind: "lee-carter" });
  let spec = query.has("from") ? await get(`v1/runs/${encodeURIComponent(query.get("from"))}/spec`) : example(query.get("example") ?? "lee-carter");

  const [top, fields, refused] = [h("div"), h("div"), h("div")];
  const json = h("textarea", { rows: 24, wrap: "off", spellcheck: "false", "aria-label": "The spec as JSON", onchange: readJson });
  const form = new Form(schemas, tables, () => (json.value = asText(spec)));
  const schemaOf = (kind) => form.forms(schemas.Spec).find((each) => each.properties.kind.const === kind);

  function draw() {
    const schema = schemaOf(spec.kind);
    const loadExample = () => {
      spec = example(spec.kind);
      draw();
    };
    fill(top,
      h("div", { class: "row" }, h("label", {}, "Kind ", select(kinds.map(({ kind }) => [kind, kind]), spec.kind, changeKind, { id: "kind" })), action("Load its example", loadExample)),
      h("p", { class: "hint" }, prose(schema?.description ?? "")));
    fill(fields, schema && form.fields(schema, spec, ""));
    form.changed();
  }
  /** Whatever both kinds have, such as the data, stays. */
  function changeKind(kind) {
    const known = schemaOf(kind).properties;
    spec = { ...Object.fromEntries(Object.entries(spec).filter(([name]) => name in known)), kind };
    draw();
    top.querySelector("select").focus();
  }
  function readJson() {
    try {
      spec = { ...JSON.parse(json.value) };
      fill(refused);
      fill(fields, schemaOf(spec.kind) && form.fields(schemaOf(spec.kind), spec, ""));
      top.querySelector("select").value = spec.kind;
    } catch (error) {
      fill(refused, problem(error));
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
  const zone = await dropZone((dataset) => {
    tables.unshift(...offered(dataset));
    draw();
  }, true);
  const key = hasKey() ? ' -H "Authorization: Bearer $SUIKEI_KEY"' : "";
  const curl = `curl ${new URL("v1/runs", location.href)}${key} -H 'Prefer: wait=30' -H 'Content-Type: application/json' -d @spec.json`;
  const button = () => h("p", {}, h("button", { class: "primary" }, "Run"));
  fill(place, h("h1", {}, "New run"), zone,
    h("div", { class: "halves" },
      h("form", { onsubmit: run }, top, button(), refused, fields, button()),
      h("div", {}, h("h2", {}, "The same as JSON"), json, action("Save as spec.json", () => save(new Blob([json.value]), "spec.json")), h("pre", {}, curl))));
  draw();
}

async function storedTables() {
  const { items } = await get(`v1/datasets?limit=${DATASETS_OFFERED}`);
  return (await Promise.all(items.map(({ id }) => get(`v1/datasets/${id}`)))).flatMap(offered);
}

const offered = ({ id, name, tables }) => tables.map((table) => [{ dataset: id, table: table.name }, `${name ?? id}: ${table.name} (${extent(table)})`]);

/** Indented, with each row of numbers on one line. */
function asText(value, indent = "") {
  const nests = (each) => typeof each === "object" && each !== null;
  if (!nests(value) || (Array.isArray(value) && !value.some(nests)) || !Object.keys(value).length) return JSON.stringify(value);
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(([key, each]) => inner + (Array.isArray(value) ? "" : `${JSON.stringify(key)}: `) + asText(each, inner));
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}
