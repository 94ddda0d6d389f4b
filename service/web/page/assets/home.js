// The ways in: by a question, or by a method.

import { constant, submit } from "./api.js";
import { action, fill, h, prose } from "./dom.js";
import { summary, t, title } from "./words.js";

/** Each one's words, the files that it needs, and the kind whose example shows its answer. */
export const QUESTIONS = {
  country: [t("A country's population"), t("You need women and men by age, and some years of death rates and birth rates by age."), "scenario"],
  town: [t("A town's population"), t("You need women and men by age in two years or more, best with the towns around yours."), "regional"],
  life: [t("Length of life"), t("You need death rates by age and year, or deaths and the people at risk."), "mortality-forecast"],
  births: [t("Births"), t("You need birth rates by the mother's age and the year, or births and women."), "fertility-forecast"],
  pensions: [t("The value of pensions"), t("You need the pensions by age, and a table of mortality or some years of death rates."), "liability"],
  best: [t("Which method does best on my data"), t("You need a long series of death rates, of birth rates, or of the counts of areas."), "backtest"],
};

async function runExample(kind) {
  const { items } = await constant("v1/kinds");
  await submit(JSON.stringify(items.find((each) => each.kind === kind).example));
}

export function homeView(place) {
  const card = ([name, [words, needs, kind]]) =>
    h("section", {},
      h("h2", {}, h("a", { href: `#/ask/${name}` }, words)),
      h("p", {}, needs),
      action(t("See an example"), () => runExample(kind), { "aria-label": t("See an example: {}", words) }));
  fill(place,
    h("h1", {}, t("What do you want to know?")),
    h("div", { class: "cards" }, Object.entries(QUESTIONS).map(card)),
    h("p", {}, h("a", { href: "#/methods" }, t("Or choose a method yourself"))));
}

export async function methodsView(place) {
  const { items } = await constant("v1/kinds");
  const card = (item) =>
    h("section", {},
      h("h2", {}, h("a", { href: `#/new?example=${item.kind}` }, title(item.kind))),
      h("p", {}, prose(summary(item.kind, item.summary)), " ", h("code", {}, item.kind)),
      action(t("See an example"), () => runExample(item.kind), { "aria-label": t("See an example: {}", title(item.kind)) }));
  fill(place, h("h1", {}, t("All methods")), h("div", { class: "cards" }, items.map(card)));
}
