// A form for any spec, made from its JSON Schema. It edits the spec in place.

import { fill, h, prose, select } from "./dom.js";

const TABLES = ["Matrix", "Series", "Reference"];
const UNSET = "";
let controls = 0;

export class Form {
  /** `tables` lists what a table field can be set to, as [Reference, text] pairs. */
  constructor(schemas, tables, changed) {
    Object.assign(this, { schemas, tables, changed });
  }

  /** The forms that a value may take, each with the name of its schema if it has one. */
  forms(schema) {
    if (schema.$ref) {
      const name = schema.$ref.split("/").pop();
      return this.forms(this.schemas[name]).map((form) => ({ name, ...form }));
    }
    const branches = schema.anyOf ?? schema.oneOf;
    return branches ? branches.flatMap((branch) => this.forms(branch)) : schema.type === "null" ? [] : [schema];
  }

  /** What must be given comes first, then the data, and then the options. */
  fields(schema, object, pointer) {
    const rank = ([name, each]) => (schema.required?.includes(name) ? 0 : this.holdsTables(each) ? 1 : 2);
    const entries = Object.entries(schema.properties).filter(([name]) => name !== "kind");
    return entries.sort((a, b) => rank(a) - rank(b)).map(([name, each]) => this.field(each, object, name, `${pointer}/${name}`));
  }

  holdsTables(schema) {
    return this.forms(schema).some((form) => TABLES.includes(form.name) || (entryOf(form) && this.holdsTables(entryOf(form))));
  }

  field(schema, parent, name, pointer) {
    const forms = this.forms(schema);
    const [first] = forms;
    const set = (value) => {
      if (value === undefined) delete parent[name];
      else parent[name] = value;
      this.changed();
    };
    const hint = h("p", { class: "hint", id: `hint-${++controls}` }, prose(schema.description ?? ""));
    const at = { parent, name, pointer, set, schema };
    const isTable = forms.some((form) => TABLES.includes(form.name));
    if (!isTable && (first.properties || entryOf(first))) {
      const body = first.properties ? this.nested(forms, at) : this.named(entryOf(first), at);
      return h("fieldset", { "data-pointer": pointer }, h("legend", {}, name), hint, body);
    }
    const about = { id: `control-${controls}`, "aria-describedby": hint.id };
    const control = isTable ? this.table(forms, at, about) : plain(first, at, about, first.items && this.forms(first.items)[0]);
    return h("div", { class: "field", "data-pointer": pointer }, h("label", { for: about.id }, name), control, hint);
  }

  /** An object. Its fields are drawn only once it is there, and several forms are told apart by their kind. */
  nested(forms, { parent, name, pointer, set }) {
    const body = h("div");
    const kindOf = (form) => form.properties.kind?.const ?? "set";
    const draw = () => {
      const form = forms.find((each) => kindOf(each) === parent[name]?.kind) ?? forms[0];
      fill(body, isObject(parent[name]) && this.fields(form, parent[name], pointer));
    };
    const choose = (kind) => {
      set(kind === UNSET ? undefined : kind === "set" ? {} : { kind });
      draw();
    };
    const choices = [[UNSET, "not set"], ...forms.map((form) => [kindOf(form), kindOf(form)])];
    draw();
    return [select(choices, parent[name] ? (parent[name].kind ?? "set") : UNSET, choose, { "aria-label": `${name}: whether it is set` }), body];
  }

  /** Entries under names of the user's choice, such as variants or birth orders. */
  named(entry, { parent, name, pointer, set }) {
    const body = h("div");
    const entries = () => (isObject(parent[name]) ? parent[name] : {});
    const keep = (changed) => {
      set(Object.keys(changed).length ? changed : undefined);
      draw();
    };
    const without = (key) => Object.fromEntries(Object.entries(entries()).filter(([other]) => other !== key));
    const remove = (key) => h("button", { type: "button", onclick: () => keep(without(key)) }, `Remove ${key}`);
    const draw = () => fill(body, Object.keys(entries()).map((key) => [this.field(entry, entries(), key, `${pointer}/${key}`), remove(key)]));
    const add = (event) => {
      event.preventDefault();
      if (input.value.trim()) keep({ ...entries(), [input.value.trim()]: entries()[input.value.trim()] ?? {} });
      input.value = "";
    };
    const input = h("input", { "aria-label": `A new name in ${name}`, placeholder: "A new name", onkeydown: (event) => event.key === "Enter" && add(event) });
    draw();
    return [body, h("p", { class: "row" }, input, h("button", { type: "button", onclick: add }, `Add to ${name}`))];
  }

  table(forms, at, about) {
    const value = at.parent[at.name];
    const written = isObject(value) && Object.keys(value).length > 0 ? value : null;
    const choices = this.tables.map(([reference, text]) => [JSON.stringify(reference), text]);
    const chosen = written?.values ? "own" : written ? JSON.stringify(written) : UNSET;
    if (written && !choices.some(([key]) => key === chosen)) {
      const size = ["ages", "years", "cohorts"].filter((axis) => written[axis]?.length).map((axis) => `${written[axis].length} ${axis}`);
      choices.unshift([chosen, `In the spec: ${size.join(" by ") || written.table}`]);
    }
    const number = forms.find((form) => form.type === "number");
    const box = number && plain(number, written ? { ...at, parent: {} } : at, { "aria-label": `${at.name}, as one number` });
    const choose = (key) => at.set(key === UNSET ? undefined : key === chosen ? written : JSON.parse(key));
    return h("div", { class: "row" }, box, select([[UNSET, number ? "or a table" : "not set"], ...choices], chosen, choose, about));
  }
}

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

const entryOf = (form) => Object.values(form.patternProperties ?? {})[0] ?? (isObject(form.additionalProperties) && form.additionalProperties);

/** What cannot be read as a number is sent as it was typed, so that the service says what is wrong with it. */
const numeric = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);

function plain(form, { parent, name, set, schema }, about, item) {
  const value = parent[name];
  const choices = form.enum ?? (form.type === "boolean" ? [true, false] : form.const && [form.const]);
  if (choices) {
    const usual = [UNSET, schema.default == null ? "not set" : `${schema.default} (default)`];
    const choose = (text) => set(choices.find((each) => String(each) === text));
    return select([usual, ...choices.map((each) => [String(each), String(each)])], String(value ?? UNSET), choose, about);
  }
  const isNumber = (each) => ["number", "integer"].includes(each?.type);
  const typed = (read) => (event) => set(event.target.value.trim() ? read(event.target.value) : undefined);
  if (isNumber(form) || isNumber(item) || form.type === "string") {
    const read = isNumber(item) ? (text) => text.split(/[\s,]+/).filter(Boolean).map(numeric) : isNumber(form) ? numeric : String;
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

/** Puts each fault at the nearest field that its pointer leads through. */
export function markFaults(root, faults) {
  root.querySelectorAll(".error").forEach((each) => each.remove());
  root.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
  for (const { pointer, detail } of faults) {
    const along = [...root.querySelectorAll("[data-pointer]")].filter((each) => `${pointer}/`.startsWith(`${each.dataset.pointer}/`));
    const message = h("p", { class: "error" }, prose(detail));
    if (along.length) along.at(-1).querySelector(".hint").before(message);
    along.at(-1)?.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
  }
  root.querySelector("[aria-invalid]")?.focus();
}
