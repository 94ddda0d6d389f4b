// Files: dropping them in, and seeing what was understood of them.

import { get, request, schemas } from "./api.js";
import { action, english, fill, folded, grid, h, problem, prose, select, warnings, when } from "./dom.js";
import { layoutGrid } from "./layout.js";
import { extent, tableBrowser } from "./tables.js";
import { choice, hint, label, t } from "./words.js";

export async function dataView(place, query, id) {
  if (id) {
    const dataset = await get(`v1/datasets/${id}`);
    return fill(place, h("h1", {}, dataset.name ?? dataset.id), warnings(dataset.warnings), layoutGrid(dataset), described(dataset, true));
  }
  const stored = h("div");
  const cursor = query.get("cursor");
  async function list() {
    const page = await get(`v1/datasets${cursor ? `?cursor=${encodeURIComponent(cursor)}` : ""}`);
    const row = (each) => [
      h("a", { href: `#/data/${each.id}` }, each.name ?? each.id),
      when(each.created_at),
      action(t("Delete"), async () => {
        if (confirm(t("Delete this file for good?"))) await request(`v1/datasets/${each.id}`, { method: "DELETE" }).then(list);
      }),
    ];
    fill(stored,
      page.items.length ? grid(t("Stored files"), [t("File"), t("Stored"), t("Delete")], page.items.map(row)) : h("p", {}, t("There are none.")),
      page.next_cursor && h("a", { href: `#/data?cursor=${page.next_cursor}` }, t("Older ones")));
  }
  fill(place, h("h1", {}, t("Files")), await dropZone(list), h("h2", {}, t("Stored files")), stored);
  await list();
}

/** `changed` is told of all the datasets in it, whenever they change. `kept` are those that it starts with. */
export async function dropZone(changed, kept = []) {
  const { properties } = (await schemas()).ReadOptions;
  const cards = h("div", { class: "files" });
  const held = new Map();
  const tell = () => changed([...held.values()].filter(Boolean));

  /** The service keeps no file, so only one that is still at hand can be read again. */
  function show(card, dataset, file, options, error) {
    const name = file?.name ?? dataset.name ?? dataset.id;
    const again = file && ((more) => send(card, file, { ...options, ...more }, true));
    const remove = () => {
      held.delete(card);
      card.remove();
      tell();
    };
    const tables = dataset && (dataset.tables.length > 1 ? t("{} tables", dataset.tables.length) : t("1 table"));
    fill(card,
      h("p", { class: "row" }, h("strong", {}, name), dataset && `${tables} · ${extent(dataset.tables[0])}`,
        h("button", { type: "button", onclick: remove, "aria-label": t("Remove {}", name) }, t("Remove"))),
      error && [problem(error), h("details", { open: true }, h("summary", {}, t("Options for reading")), optionsForm(properties, options, again))],
      dataset && warnings(dataset.warnings),
      dataset && h("details", { open: held.size === 1 || "again" in card.dataset }, h("summary", {}, t("How it was read")),
        layoutGrid(dataset, again),
        again ? folded(t("Options for reading"), () => optionsForm(properties, options, again)) : h("p", { class: "hint" }, t("To read it in another way, add the file again.")),
        described(dataset)));
  }
  async function send(card, file, options, isAgain) {
    if (isAgain) card.dataset.again = true;
    fill(card, h("p", { role: "status" }, t("Reading {}…", file.name)));
    const query = new URLSearchParams([["name", file.name.slice(0, 200)], ...Object.entries(options).filter(([, value]) => value)]);
    const [dataset, error] = await get(`v1/datasets?${query}`, { method: "POST", body: file }).then((found) => [found], (failure) => [null, failure]);
    held.set(card, dataset);
    show(card, dataset, file, options, error);
    if (!isAgain) return;
    card.focus();
    await tell();
  }
  function newCard(dataset) {
    const card = cards.appendChild(h("div", { tabindex: -1 }));
    held.set(card, dataset);
    return card;
  }
  async function take(files) {
    for (const [card, file] of [...files].map((file) => [newCard(null), file])) await send(card, file, {});
    await tell();
  }
  const hover = (over) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", over);
  };
  const input = h("input", { type: "file", multiple: true, class: "unseen", onchange: () => take(input.files).then(() => (input.value = "")) });
  const zone = h("label", { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
    h("strong", {}, t("Drop files here, or choose them")), input,
    h("span", { class: "hint" }, t("As their publishers issue them: text, Excel, Parquet, PC-Axis, JSON-stat or XTbML, also in archives.")));
  zone.addEventListener("drop", (event) => take(event.dataTransfer.files));
  kept.map(newCard).forEach((card) => show(card, held.get(card)));
  return h("div", {}, zone, cards);
}

function optionsForm(properties, options, again) {
  const own = { ...options };
  function option([name, schema]) {
    const choices = (schema.anyOf?.[0] ?? schema).enum;
    const control = choices
      ? select([["", t("As found")], ...choices.map((each) => [each, choice(each)])], own[name], (value) => (own[name] = value))
      : h("input", { value: own[name], oninput: (event) => (own[name] = event.target.value) });
    return h("div", { class: "field" }, h("label", {}, h("span", {}, label(name), " ", h("code", {}, name)), control), h("p", { class: "hint" }, prose(hint(name, schema.description))));
  }
  return [h("div", { class: "fields" }, Object.entries(properties).map(option)), action(t("Read again"), () => again(own))];
}

function described(dataset, inTheAddress = false) {
  const list = (lines) => h("ul", {}, lines.map((line) => h("li", {}, english(line))));
  const leftOut = (dataset.numbers?.left_out ?? []).map((each) => `${each.count} numbers were left out, such as ${each.first}. ${each.reason}`);
  return [
    folded(t("What was understood, and what was skipped"), () => [
      dataset.numbers && h("p", {}, t("{} numbers were read.", dataset.numbers.read)),
      list([...dataset.understood, ...dataset.skipped, ...leftOut]),
    ]),
    folded(t("Its tables"), () => tableBrowser(`v1/datasets/${dataset.id}`, dataset.tables, inTheAddress), { open: inTheAddress }),
  ];
}
