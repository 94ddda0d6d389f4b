// Earlier runs, by kind, status and label.

import { changed } from "./address.js";
import { constant, get } from "./api.js";
import { fill, grid, h, select, when } from "./dom.js";
import { choice, t, title } from "./words.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export async function runsView(place, query) {
  const [page, { items: kinds }] = await Promise.all([get(`v1/runs?${query}`), constant("v1/kinds")]);
  const chooser = (name, values, words) => select([["", t("Any")], ...values.map((each) => [each, words(each)])], query.get(name), () => {}, { name });
  function filter(event) {
    event.preventDefault();
    location.hash = changed({ ...Object.fromEntries(new FormData(event.target)), cursor: "" });
  }
  const row = (run) => [h("a", { href: `#/runs/${run.id}` }, run.label || title(run.kind)), title(run.kind), choice(run.status), when(run.created_at)];
  fill(place,
    h("h1", {}, t("Runs")),
    h("form", { class: "row", onsubmit: filter },
      h("label", {}, t("Method"), " ", chooser("kind", kinds.map(({ kind }) => kind), title)),
      h("label", {}, t("Status"), " ", chooser("status", STATUSES, choice)),
      h("label", {}, t("Exact name"), " ", h("input", { name: "label", value: query.get("label") })),
      h("button", {}, t("Filter"))),
    page.items.length ? grid(t("Runs"), [t("Name"), t("Method"), t("Status"), t("Made")], page.items.map(row)) : h("p", {}, t("There are none.")),
    page.next_cursor && h("a", { href: changed({ cursor: page.next_cursor }) }, t("Older ones")));
}
