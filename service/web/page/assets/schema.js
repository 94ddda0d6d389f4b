// What the page needs to know of JSON Schema.

export const TABLES = ["Matrix", "Series", "Reference"];

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** The schema of the entries of an object whose names are the user's. */
export const entryOf = (form) => Object.values(form.patternProperties ?? {})[0] ?? (isObject(form.additionalProperties) && form.additionalProperties);

export const choicesOf = (form) => form.enum ?? (form.type === "boolean" ? [true, false] : form.const && [form.const]);

export const isNumber = (form) => ["number", "integer"].includes(form?.type);

/** What cannot be read as a number is sent as it was typed, so that the service says what is wrong with it. */
export const numeric = (text) => (text.trim() && Number.isFinite(Number(text.normalize("NFKC"))) ? Number(text.normalize("NFKC")) : text);

/** The forms that a value may take, each with the name of its schema if it has one. */
export function formsOf(schema, schemas) {
  if (schema.$ref) {
    const name = schema.$ref.split("/").pop();
    return formsOf(schemas[name], schemas).map((form) => ({ name, ...form }));
  }
  const branches = schema.anyOf ?? schema.oneOf;
  return branches ? branches.flatMap((branch) => formsOf(branch, schemas)) : schema.type === "null" ? [] : [schema];
}

/** Among forms that are told apart by their kind, that of `value`. */
export const formFor = (forms, value) => forms.find((form) => form.properties?.kind?.const === value?.kind && (form.properties || entryOf(form))) ?? forms[0];
