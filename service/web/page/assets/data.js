// Files: dropping them in, and seeing what was understood of them.

import { constant, get, request } from "./api.js";
import { action, fill, grid, h, problem, prose, select, warnings, when } from "./dom.js";
import { tableBrowser } from "./tables.js";

const PARTS = ["header_rows", "age", "year", "keys", "values", "ignore"];

export async function dataView(place, query, id) {
  if (id) return fill(place, described(await get(`v1/datasets/${id}`), "h1"));
  const stored = h("div");
  const cursor = query.get("cursor");
  async function list() {
    const page = await get(`v1/datasets${cursor ? `?cursor=${encodeURIComponent(cursor)}` : ""}`);
    const row = (each) => [
      h("a", { href: `#/data/${each.id}` }, each.name ?? each.id),
      when(each.created_at),
      action("Delete", async () => {
        if (confirm("Delete this dataset for good?")) await request(`v1/datasets/${each.id}`, { method: "DELETE" }).then(list);
      }),
    ];
    fill(stored,
      page.items.length ? grid(["File", "Stored", ""], page.items.map(row)) : h("p", {}, "None yet."),
      page.next_cursor && h("a", { href: `#/data?cursor=${page.next_cursor}` }, "Older ones"));
  }
  fill(place, h("h1", {}, "Data"), await dropZone(list), h("h2", {}, "Stored files"), stored);
  await list();
}

/** `stored` is told of each dataset that a file becomes. */
export async function dropZone(stored, brief = false) {
  const { properties } = (await constant("openapi.json")).components.schemas.ReadOptions;
  const options = {};
  const outcomes = h("div", { "aria-live": "polite" });
  async function send(file, place) {
    fill(place, h("p", {}, `Reading ${file.name}…`));
    const query = new URLSearchParams([["name", file.name.slice(0, 200)], ...Object.entries(options).filter(([, value]) => value)]);
    try {
      const dataset = await get(`v1/datasets?${query}`, { method: "POST", body: file });
      fill(place, h("details", { open: !brief || dataset.warnings.length > 0 }, h("summary", {}, `${file.name} was read`), described(dataset, "h2"),
        h("p", {}, "If that layout is wrong, set its part in the options above. ", action("Read again", () => send(file, place)))));
      await stored(dataset);
    } catch (error) {
      settings.open = true;
      fill(place, h("h2", {}, file.name), problem(error), action("Try again with the options above", () => send(file, place)));
    }
  }
  async function take(files) {
    for (const file of [...files]) await send(file, outcomes.insertBefore(h("div"), outcomes.firstChild));
  }
  function option([name, schema]) {
    const choices = (schema.anyOf?.[0] ?? schema).enum;
    const control = choices
      ? select([["", "as found"], ...choices.map((each) => [each, each])], "", (value) => (options[name] = value))
      : h("input", { oninput: (event) => (options[name] = event.target.value) });
    return h("div", { class: "field" }, h("label", {}, `${name} `, control), h("p", { class: "hint" }, prose(schema.description)));
  }
  const settings = h("details", {}, h("summary", {}, "Options for reading"), Object.entries(properties).map(option));
  const hover = (over) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", over);
  };
  const input = h("input", { type: "file", multiple: true, onchange: () => take(input.files).then(() => (input.value = "")) });
  const zone = h("div", { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
    h("label", {}, "Drop files here (text, Excel, Parquet, PC-Axis, JSON-stat, XTbML, or archives of them), or choose them: ", input), settings);
  zone.addEventListener("drop", (event) => take(event.dataTransfer.files));
  return h("div", {}, zone, outcomes);
}

function described(dataset, heading) {
  const list = (lines) => h("ul", {}, lines.map((line) => h("li", {}, prose(line))));
  return [
    h(heading, {}, dataset.name ?? dataset.id),
    warnings(dataset.warnings),
    list(dataset.understood),
    dataset.layouts && grid(["Sheet", ...PARTS], dataset.layouts.map((each) => [each.sheet ?? "", ...PARTS.map((part) => each[part] ?? "")])),
    dataset.numbers && h("details", {}, h("summary", {}, `${dataset.numbers.read} numbers were read`),
      list(dataset.numbers.left_out.map((each) => `${each.count} were left out, such as ${each.first}. ${each.reason}`))),
    dataset.skipped.length > 0 && h("details", {}, h("summary", {}, "What was skipped"), list(dataset.skipped)),
    tableBrowser(`v1/datasets/${dataset.id}`, dataset.tables),
    h("p", {}, "Its tables are offered in the form of a ", h("a", { href: "#/new" }, "new run"), "."),
  ];
}
