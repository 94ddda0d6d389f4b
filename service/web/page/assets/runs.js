// Earlier runs, by kind, status and label.

import { constant, get } from "./api.js";
import { fill, grid, h, select, when } from "./dom.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export async function runsView(place, query) {
  const [page, { items: kinds }] = await Promise.all([get(`v1/runs?${query}`), constant("v1/kinds")]);
  const address = (changes) => `#/runs?${new URLSearchParams(Object.entries({ ...Object.fromEntries(query), cursor: "", ...changes }).filter(([, value]) => value))}`;
  const choice = (name, values) => select([["", "any"], ...values.map((each) => [each, each])], query.get(name), () => {}, { name });
  function filter(event) {
    event.preventDefault();
    location.hash = address(Object.fromEntries(new FormData(event.target)));
  }
  const row = (run) => [h("a", { href: `#/runs/${run.id}` }, run.label || run.id), run.kind, run.status, when(run.created_at)];
  fill(place,
    h("h1", {}, "Runs"),
    h("form", { class: "row", onsubmit: filter },
      h("label", {}, "Kind ", choice("kind", kinds.map(({ kind }) => kind))),
      h("label", {}, "Status ", choice("status", STATUSES)),
      h("label", {}, "Exact label ", h("input", { name: "label", value: query.get("label") })),
      h("button", {}, "Filter")),
    page.items.length ? grid(["Run", "Kind", "Status", "Made"], page.items.map(row)) : h("p", {}, "There are none."),
    page.next_cursor && h("a", { href: address({ cursor: page.next_cursor }) }, "Older ones"));
}
