// From a question and some files to a run. The service says what to ask, and this shows it.

import { keepDraft, queryOf, remember } from "./address.js";
import { get, post, submit } from "./api.js";
import { dropZone } from "./data.js";
import { fill, h, problem, select } from "./dom.js";
import { QUESTIONS } from "./home.js";
import { language, t } from "./words.js";

const LONGEST_LABEL = 200;

/** The question and its place, so that the runs of two countries can be told apart. */
function labelOf(words, asked) {
  const { choices, value } = asked.find(({ name }) => name.startsWith("place.")) ?? {};
  return choices ? `${words}: ${choices.find((each) => each.value === value).text}`.slice(0, LONGEST_LABEL) : words;
}

export async function askView(place, query, question) {
  const [words, needs] = QUESTIONS[question] ?? QUESTIONS[(question = "country")];
  const [fields, refused] = [h("div"), h("div")];
  const controls = new Map();
  let latest = null;
  let moreIsOpen = false;

  /** Only the answer to the last request is shown. */
  async function consult() {
    const { files = "", ...answers } = Object.fromEntries(queryOf());
    const own = post(`v1/proposals?language=${language}`, JSON.stringify({ question, datasets: files.split(",").filter(Boolean), answers }));
    latest = own;
    const found = await own;
    if (latest === own && place.isConnected) draw(found, answers);
    return found;
  }
  function answer(name, value) {
    remember({ [name]: value });
    fill(refused);
    consult().catch((error) => fill(refused, problem(error)));
  }
  /** A box for a number is kept from one drawing to the next, as it may be in use. */
  function field({ name, label, value, choices }, answers) {
    const id = `ask-${name}`;
    const listed = choices && [...(value === null ? [["", t("Choose…")]] : []), ...choices.map((each) => [each.value, each.text])];
    const control = choices
      ? select(listed, value ?? "", (chosen) => answer(name, chosen), { id, translate: /^(place|town)/.test(name) && "no" })
      : (controls.get(name) ?? h("input", { id, inputmode: "decimal", value: answers[name] ?? value, oninput: (event) => answer(name, event.target.value) }));
    controls.set(name, control);
    control.setAttribute("aria-required", value === null);
    return h("div", { class: "field" }, h("label", { for: id }, label, value === null && h("span", { class: "needed" }, t("needed"))), control);
  }
  function draw({ asked, notes }, answers) {
    const focused = document.activeElement.id;
    const of = (group) => asked.filter((each) => each.group === group).map((each) => field(each, answers));
    const [tables, main, more] = ["table", "main", "more"].map(of);
    fill(fields,
      notes.length > 0 && h("ul", { class: "warnings", "aria-live": "polite" }, notes.map((note) => h("li", {}, note))),
      tables.length > 0 && h("fieldset", {}, h("legend", {}, t("Which table plays which part")), h("div", { class: "fields" }, tables)),
      h("div", { class: "fields" }, main),
      more.length > 0 && h("details", { open: moreIsOpen, ontoggle: (event) => (moreIsOpen = event.target.open) },
        h("summary", {}, t("More settings")), h("div", { class: "fields" }, more)));
    form.hidden = asked.length + notes.length === 0;
    if (focused) document.getElementById(focused)?.focus();
  }
  const whenReady = (use) => async (event) => {
    event.preventDefault();
    try {
      const { spec, area, asked } = await consult();
      if (spec) return await use(JSON.stringify({ label: area ?? labelOf(words, asked), ...spec }), area);
      fill(refused, problem({ message: t("Something above is still needed.") }));
      fields.querySelector("[aria-required=true]")?.focus();
    } catch (error) {
      fill(refused, problem(error));
    }
  };
  const asForm = (spec) => (location.hash = `#/new?draft=${keepDraft(spec)}`);
  const form = h("form", { hidden: true, onsubmit: whenReady((spec, area) => submit(spec, { area })) },
    h("h2", {}, t("2. Check, and run")), fields, refused,
    h("p", { class: "row" }, h("button", { class: "primary" }, t("Run")), h("button", { type: "button", onclick: whenReady(asForm) }, t("Open in the full form"))));

  const ids = (query.get("files") ?? "").split(",").filter(Boolean);
  const kept = (await Promise.allSettled(ids.map((id) => get(`v1/datasets/${encodeURIComponent(id)}`)))).flatMap((each) => each.value ?? []);
  const chosen = (datasets) => place.isConnected && answer("files", datasets.map(({ id }) => id).join());
  fill(place, h("h1", {}, words), h("h2", {}, t("1. Add your files")), h("p", {}, needs), await dropZone(chosen, kept), form);
  if (ids.length) chosen(kept);
}
