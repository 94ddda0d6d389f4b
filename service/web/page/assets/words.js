// The page's language, which is the browser's until the switch is used, and its words.

const KEPT = "suikei-language";
const preferred = navigator.languages.map((tag) => tag.slice(0, 2)).find((tag) => ["en", "ja"].includes(tag));

export const language = (localStorage.getItem(KEPT) ?? preferred) === "ja" ? "ja" : "en";
document.documentElement.lang = language;

const words = await (await fetch(`page/words/${language}.json`)).json();
const from = (part, key) => (Object.hasOwn(words[part], key) ? words[part][key] : undefined);

export function switchLanguage() {
  localStorage.setItem(KEPT, language === "ja" ? "en" : "ja");
  location.reload();
}

/** A phrase, with `parts` in the place of each {}. */
export function t(english, ...parts) {
  let next = 0;
  return (from("phrases", english) ?? english).replace(/\{(\d?)\}/g, (_, n) => parts[n || next++]);
}

export const choice = (value) => from("choices", String(value)) ?? String(value);
export const label = (field) => from("fields", field) ?? choice(field);
export const title = (kind) => from("kinds", kind) ?? kind;
export const plain = (code) => from("codes", code);
export const hint = (field, english) => from("hints", field) ?? english ?? "";
export const summary = (kind, english) => from("summaries", kind) ?? english;
export const isMain = (field) => words.main.includes(field);
