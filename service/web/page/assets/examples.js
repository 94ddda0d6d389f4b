// The first view: every kind, with an example that runs at one click.

import { constant, submit } from "./api.js";
import { action, fill, h, prose } from "./dom.js";

export async function examplesView(place) {
  const { items } = await constant("v1/kinds");
  const card = ({ kind, summary, example }) =>
    h("section", {},
      h("h3", {}, kind),
      h("p", {}, prose(summary)),
      h("div", { class: "row" },
        action("Run the example", () => submit(JSON.stringify(example)), { class: "primary", "aria-label": `Run the example of ${kind}` }),
        h("a", { href: `#/new?example=${kind}`, "aria-label": `Change the example of ${kind}` }, "Change it")));
  fill(place,
    h("h1", {}, "Demographic projections"),
    h("p", {}, "Run an example, or ", h("a", { href: "#/data" }, "drop in your own files"), ". For a forecast, start with the first three kinds."),
    h("div", { class: "cards" }, items.map(card)));
}
