// Builds elements. Text is only ever added as text nodes, so nothing from a user can become markup.

import { language, plain } from "./words.js";

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** `choices` are [value, text] pairs. */
export function select(choices, chosen, onchange, attributes = {}) {
  const options = choices.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", { ...attributes, onchange: (event) => onchange(event.target.value) }, options);
}

/** The API marks names with backticks. */
export const prose = (text) => text.split("`").map((part, n) => (n % 2 ? h("code", {}, part) : part));

/** The service's own messages, which name cells and fields, are in English. */
export const english = (text) => h("span", { lang: "en" }, prose(text));

export const refusal = ({ code, detail }) => (plain(code) ? [h("strong", {}, plain(code)), " ", english(detail)] : prose(detail));

export const problem = (error) => h("p", { class: "error", role: "alert" }, refusal({ code: error.code, detail: error.detail ?? error.message }));

/** Each sort once in plain words, with its messages folded under it. */
export function warnings(found) {
  const byCode = new Map(found.map(({ code }) => [code, found.filter((each) => each.code === code)]));
  const item = ([code, own]) =>
    h("li", {}, h("details", {}, h("summary", {}, plain(code) ?? code), own.map(({ message }) => h("p", { class: "hint" }, english(message), " ", h("code", {}, code)))));
  return found.length > 0 && h("ul", { class: "warnings" }, [...byCode].map(item));
}

export const when = (time) => new Date(time).toLocaleString(language);

/** Its content is built when it is first opened. */
export function folded(text, content, attributes = {}) {
  const body = h("div");
  let built = false;
  async function ontoggle() {
    if (built) return;
    built = true;
    fill(body, await Promise.resolve().then(content).catch(problem));
  }
  return h("details", { ...attributes, ontoggle }, h("summary", {}, text), body);
}

export function grid(name, header, rows, attributes = {}) {
  const cells = (row) => row.map((cell, n) => h(n ? "td" : "th", n ? {} : { scope: "row" }, cell));
  const head = h("thead", {}, h("tr", {}, header.map((cell) => h("th", { scope: "col" }, cell))));
  const table = h("table", attributes, head, h("tbody", {}, rows.map((row) => h("tr", {}, cells(row)))));
  return h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": name }, table);
}

/** A button that is disabled while its work goes on, and that shows what went wrong beside itself. */
export function action(text, work, attributes = {}) {
  const said = h("span");
  async function onclick({ currentTarget: button }) {
    button.disabled = true;
    fill(said);
    try {
      await work();
    } catch (error) {
      fill(said, problem(error));
    }
    button.disabled = false;
  }
  return h("span", {}, h("button", { type: "button", ...attributes, onclick }, text), said);
}
