// A form for any spec, made from its JSON Schema. It edits the spec in place.

import { fill, h, prose, refusal, select } from "./dom.js";
import { TABLES, choicesOf, entryOf, formFor, formsOf, isNumber, isObject, numeric } from "./schema.js";
import { choice, hint, isMain, label, t, title } from "./words.js";

const UNSET = "";
let controls = 0;

export class Form {
  /** `stored` lists the `tables`, the files of `areas` and the `runs` that a field can be set to, as [Reference, text, kind]. */
  constructor(schemas, stored, changed) {
    Object.assign(this, { schemas, stored, changed });
  }

  forms(schema) {
    return formsOf(schema, this.schemas);
  }

  /** What must be given comes first, and then what most need. The rest is folded. */
  fields(schema, object, pointer) {
    const entries = Object.entries(schema.properties).filter(([name]) => name !== "kind");
    const rank = ([name]) => (schema.required?.includes(name) ? 0 : isMain(name) || entries.length < 5 ? 1 : 2);
    const drawn = (n) => entries.filter((each) => rank(each) === n).map(([name, each]) => this.field(each, object, name, `${pointer}/${name}`));
    const rest = drawn(2);
    return [drawn(0), drawn(1), rest.length > 0 && h("details", {}, h("summary", {}, t("More settings")), rest)];
  }

  field(schema, parent, name, pointer, text = label(name)) {
    const forms = this.forms(schema);
    const [first] = forms;
    const set = (value) => {
      if (value === undefined) delete parent[name];
      else parent[name] = value;
      this.changed();
    };
    const said = h("p", { class: "hint", id: `hint-${++controls}` }, schema.description && [prose(hint(name, schema.description)), " ", h("code", {}, name)]);
    const at = { parent, name, pointer, set, schema, text };
    const about = { id: `control-${controls}`, "aria-describedby": said.id };
    const takes = (names) => forms.some((form) => names.includes(form.name));
    if (!takes([...TABLES, "AreasReference"]) && (first.properties || entryOf(first))) {
      const body = first.properties ? this.nested(forms, at) : this.named(entryOf(first), at);
      return h("fieldset", { "data-pointer": pointer }, h("legend", {}, text), said, body);
    }
    const control = takes(TABLES) ? this.table(forms, this.stored.tables, at, about)
      : takes(["AreasReference"]) ? this.table([], this.stored.areas, at, about)
      : plain(first, at, about, first.items && this.forms(first.items)[0]);
    return h("div", { class: "field", "data-pointer": pointer }, h("label", { for: about.id }, text), control, said);
  }

  /** An object. Its fields are drawn only once it is there. Several forms are told apart by their kind, and a run may stand for one. */
  nested(every, { parent, name, pointer, set, text }) {
    const body = h("div");
    const forms = every.filter((form) => form.name !== "RunReference");
    const kinds = forms.map((form) => form.properties.kind?.const);
    const draw = () => fill(body, isObject(parent[name]) && !parent[name].run && this.fields(formFor(forms, parent[name]), parent[name], pointer));
    const choose = (key) => {
      set(key === UNSET ? undefined : JSON.parse(key));
      draw();
    };
    const runs = forms.length < every.length ? this.stored.runs.filter(([, , kind]) => kinds.includes(kind)) : [];
    const choices = [...kinds.map((kind) => [{ kind }, kind ? title(kind) : t("Set")]), ...runs].map(([value, words]) => [JSON.stringify(value), words]);
    const { kind, run } = parent[name] ?? {};
    draw();
    return [select([[UNSET, t("Not set")], ...choices], parent[name] ? JSON.stringify({ kind, run }) : UNSET, choose, { "aria-label": text }), body];
  }

  /** Entries under names of the user's choice, such as variants or birth orders. */
  named(entry, { parent, name, pointer, set, text }) {
    const body = h("div");
    const entries = () => (isObject(parent[name]) ? parent[name] : {});
    const keep = (changed) => {
      set(Object.keys(changed).length ? changed : undefined);
      draw();
    };
    const without = (key) => Object.fromEntries(Object.entries(entries()).filter(([other]) => other !== key));
    const remove = (key) => h("button", { type: "button", onclick: () => keep(without(key)) }, t("Remove {}", choice(key)));
    const draw = () => fill(body, Object.keys(entries()).map((key) => [this.field(entry, entries(), key, `${pointer}/${key}`, choice(key)), remove(key)]));
    const add = (event) => {
      event.preventDefault();
      if (input.value.trim()) keep({ ...entries(), [input.value.trim()]: entries()[input.value.trim()] ?? {} });
      input.value = "";
    };
    const input = h("input", { "aria-label": t("A new name in: {}", text), placeholder: t("A new name"), onkeydown: (event) => event.key === "Enter" && add(event) });
    draw();
    return [body, h("p", { class: "row" }, input, h("button", { type: "button", onclick: add }, t("Add")))];
  }

  /** A stored table, with its unit and year; the one that the spec has; or perhaps one number. */
  table(forms, offered, at, about) {
    const value = at.parent[at.name];
    const written = isObject(value) && Object.keys(value).length > 0 ? value : null;
    const choices = offered.map(([reference, text]) => [JSON.stringify(reference), text]);
    const chosen = written?.dataset ? JSON.stringify({ dataset: written.dataset, table: written.table }) : written ? "own" : UNSET;
    if (written && !choices.some(([key]) => key === chosen)) choices.unshift([chosen, t("In the spec") + (written.table ? `: ${written.table}` : "")]);
    const number = forms.find((form) => form.type === "number");
    const box = number && plain(number, written ? { ...at, parent: {} } : at, { "aria-label": t("{}, as one number", at.text) });
    const facts = h("span", { class: "row" });
    const drawFacts = (reference = at.parent[at.name]) =>
      fill(facts, reference?.dataset && [["per", t("Per")], ["year", t("Year, if it has none")]].map(([name, text]) => {
        const set = (fact) => at.set(Object.assign(reference, { [name]: fact }));
        return h("label", { class: "hint" }, text, " ", plain({ type: "number" }, { parent: reference, name, set, schema: {} }, { size: 5 }));
      }));
    const choose = (key) => {
      at.set(key === UNSET ? undefined : key === chosen ? written : JSON.parse(key));
      drawFacts();
    };
    drawFacts();
    return h("div", { class: "row" }, box, select([[UNSET, number ? t("or a table") : t("Not set")], ...choices], chosen, choose, about), facts);
  }
}

function plain(form, { parent, name, set, schema }, about, item) {
  const value = parent[name];
  const choices = choicesOf(form);
  if (choices) {
    const usual = [UNSET, schema.default == null ? t("Not set") : t("{} (default)", choice(schema.default))];
    const choose = (text) => set(choices.find((each) => String(each) === text));
    return select([usual, ...choices.map((each) => [String(each), choice(each)])], String(value ?? UNSET), choose, about);
  }
  const typed = (read) => (event) => set(event.target.value.trim() ? read(event.target.value) : undefined);
  if (isNumber(form) || isNumber(item) || form.type === "string" || item?.type === "string") {
    const one = isNumber(item ?? form) ? numeric : String;
    const read = item ? (text) => text.split(/[\s,、]+/).filter(Boolean).map(one) : one;
    const text = (each) => [each ?? []].flat().join(", ");
    return h("input", { ...about, value: text(value), placeholder: text(schema.default), oninput: typed(read) });
  }
  return h("textarea", { ...about, rows: 3, placeholder: "JSON", oninput: typed(leniently) }, value == null ? "" : JSON.stringify(value));
}

function leniently(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Puts each fault at the nearest field that its pointer leads through, and unfolds that. */
export function markFaults(root, faults) {
  root.querySelectorAll(".error").forEach((each) => each.remove());
  root.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
  for (const fault of faults) {
    const field = [...root.querySelectorAll("[data-pointer]")].findLast((each) => `${fault.pointer}/`.startsWith(`${each.dataset.pointer}/`));
    field?.querySelector("p.hint").prepend(h("span", { class: "error" }, refusal(fault)));
    field?.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
    for (let around = field; around; around = around.parentElement) if (around.tagName === "DETAILS") around.open = true;
  }
  root.querySelector("[aria-invalid]")?.focus();
}
