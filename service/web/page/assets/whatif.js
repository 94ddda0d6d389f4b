// Changing one assumption of a finished run, and saying how two runs differ.

import { get, schemas, submit } from "./api.js";
import { fill, grid, h, problem, prose, select } from "./dom.js";
import { choicesOf, entryOf, formFor, formsOf, isNumber, isObject, numeric } from "./schema.js";
import { choice, hint, label, t, title } from "./words.js";

const MOST_ENTRIES = 20;
const MOST_DIFFERENCES = 40;
const SHORT_SERIES = 6;
const NO_ASSUMPTIONS = ["kind", "label", "seed", "keep_paths", "max_iterations", "graduate", "hold_last_year"];

const isTable = (value) => isObject(value) && Array.isArray(value.values);
const inWords = (path) => path.filter((step) => step !== "spec").map(label).join(" › ");
const specOf = ({ id }) => get(`v1/runs/${id}/spec`);

/** Each single number or choice within a value, with the way to it. Of a short course, its last point. */
function* assumptions(schema, value, path, known) {
  const forms = formsOf(schema, known);
  if (isTable(value)) {
    if (value.years?.length <= SHORT_SERIES && !value.ages) {
      const [last, text] = [value.years.length - 1, `${inWords(path)} (${value.years.at(-1)})`];
      yield { path: [...path, "values", last], text, value: value.values[last], form: { type: "number" }, said: "" };
    }
  } else if (isObject(value)) {
    const form = formFor(forms, value);
    const entries = Object.entries(value).filter(([name]) => !NO_ASSUMPTIONS.includes(name));
    for (const [name, child] of form.properties || entries.length <= MOST_ENTRIES ? entries : []) {
      const own = form.properties?.[name] ?? entryOf(form);
      if (own) yield* assumptions(own, child, [...path, name], known);
    }
  } else if (!Array.isArray(value)) {
    const form = forms.find((each) => isNumber(each) || choicesOf(each)) ?? (path.at(-1) === "variant" && { enum: ["low", "medium", "high"] });
    if (form) yield { path, text: inWords(path), value, form, said: hint(path.at(-1), schema.description) };
  }
}

export async function whatIf(run, view) {
  const [spec, known] = await Promise.all([specOf(run), schemas()]);
  const found = [...assumptions(known.Spec, spec, [], known)].sort((a, b) => (a.value === null) - (b.value === null) || a.path.length - b.path.length);
  const [entry, refused] = [h("div", { class: "field" }), h("div")];
  let chosen, control;
  function choose(n) {
    chosen = found[n];
    const choices = choicesOf(chosen.form);
    control = choices ? select(choices.map((each) => [String(each), choice(each)]), String(chosen.value), () => {}) : h("input", { value: chosen.value, inputmode: "decimal" });
    fill(entry, h("label", {}, t("New value"), control), h("p", { class: "hint" }, prose(chosen.said)));
  }
  async function onsubmit(event) {
    event.preventDefault();
    const other = structuredClone(spec);
    const value = choicesOf(chosen.form)?.find((each) => String(each) === control.value) ?? numeric(control.value);
    chosen.path.slice(0, -1).reduce((node, step) => node[step], other)[chosen.path.at(-1)] = value;
    other.label = [...t("What if: {} = {}", chosen.text, choice(value))].slice(0, 200).join("");
    await submit(JSON.stringify(other), { ...view, with: run.id }).catch((error) => fill(refused, problem(error)));
  }
  if (!found.length) return h("p", {}, t("There are none."));
  choose(0);
  const texts = found.map(({ text, value }, n) => [String(n), value === null ? text : `${text}: ${choice(value)}`]);
  return h("form", { class: "narrow", onsubmit },
    h("div", { class: "field" }, h("label", {}, t("Assumption"), select(texts, "0", choose))), entry, refused,
    h("button", { class: "primary" }, t("Run again, and compare")));
}

function* differences(ours, theirs, path) {
  if (JSON.stringify(ours ?? null) === JSON.stringify(theirs ?? null) || path.at(-1) === "label") return;
  if (isObject(ours) && isObject(theirs) && !isTable(ours) && !isTable(theirs) && ours.kind === theirs.kind) {
    for (const name of new Set([...Object.keys(ours), ...Object.keys(theirs)])) yield* differences(ours[name], theirs[name], [...path, name]);
  } else {
    yield [inWords(path) || t("Method"), brief(ours, t("Its own data")), brief(theirs, t("Other data"))];
  }
}

function brief(value, otherwise) {
  if (value == null) return t("Not set");
  if (isTable(value) && !value.ages && value.years?.length <= SHORT_SERIES) return value.years.map((year, n) => `${year}: ${value.values[n]}`).join(", ");
  if (isObject(value)) return value.kind ? title(value.kind) : otherwise;
  return Array.isArray(value) ? (value.some(isObject) ? otherwise : value.join(", ")) : choice(value);
}

export async function whatDiffers(run, other) {
  const rows = [...differences(...(await Promise.all([run, other].map(specOf))), [])];
  if (!rows.length) return h("p", {}, t("Their specs are the same."));
  return [
    grid(t("What differs"), [t("What differs"), t("This run"), t("The other run")], rows.slice(0, MOST_DIFFERENCES)),
    rows.length > MOST_DIFFERENCES && h("p", { class: "hint" }, t("The first {} of {} rows.", MOST_DIFFERENCES, rows.length)),
  ];
}
