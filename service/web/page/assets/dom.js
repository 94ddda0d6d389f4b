// Builds elements. Text is only ever added as text nodes, so nothing from a user can become markup.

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

export const problem = (error) => h("p", { class: "error", role: "alert" }, prose(error.message));

export const warnings = (found) =>
  found.length > 0 && h("ul", { class: "warnings" }, found.map((each) => h("li", {}, h("strong", {}, each.code), ": ", prose(each.message))));

export const when = (time) => new Date(time).toLocaleString();

export function grid(header, rows, attributes = {}) {
  const cells = (row) => row.map((cell, n) => h(n ? "td" : "th", n ? {} : { scope: "row" }, cell));
  const head = h("thead", {}, h("tr", {}, header.map((cell) => h("th", { scope: "col" }, cell))));
  const table = h("table", attributes, head, h("tbody", {}, rows.map((row) => h("tr", {}, cells(row)))));
  return h("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": "Table" }, table);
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
