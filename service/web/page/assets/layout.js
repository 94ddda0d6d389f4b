// A file's first cells, with the part that each column was taken to play. A guess is corrected where it is seen.

import { action, h, select } from "./dom.js";
import { t } from "./words.js";

const ROLES = { age: t("Ages"), year: t("Years"), keys: t("Names"), values: t("Numbers"), ignore: t("Not used") };

const numberOf = (letters) => [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);
const lettersOf = (n) => (n ? lettersOf(Math.floor((n - 1) / 26)) + String.fromCharCode(65 + ((n - 1) % 26)) : "");

/** From `B,D:H` to numbers. Words such as `across` name no column. */
function columnsOf(text) {
  const runs = (text ?? "").split(",").filter((run) => /^[A-Z]/.test(run)).map((run) => run.split(":").map(numberOf));
  return runs.flatMap(([first, last = first]) => Array.from({ length: last - first + 1 }, (_, n) => first + n));
}

function runsOf(columns) {
  const sorted = columns.sort((a, b) => a - b);
  const ends = sorted.filter((n) => !sorted.includes(n + 1));
  return sorted.filter((n) => !sorted.includes(n - 1)).map((first, i) => lettersOf(first) + (ends[i] > first ? `:${lettersOf(ends[i])}` : "")).join();
}

/** `again` reads the file by other options. Without it the grid only shows. */
export function layoutGrid({ corner, layouts }, again) {
  if (!corner) return null;
  const [layout] = layouts;
  const beside = layouts.filter(({ sheet }) => sheet === layout.sheet);
  const roles = new Map(beside.flatMap((each) => Object.keys(ROLES).flatMap((role) => columnsOf(each[role]).map((n) => [n, role]))));
  const [first, last = first] = layout.header_rows.split("-").map(Number);
  const rows = h("input", { value: layout.header_rows, size: 6 });
  let isChanged = false;
  function options() {
    const of = (role) => runsOf([...roles].filter(([, own]) => own === role).map(([n]) => n));
    const axis = (role) => of(role) || (columnsOf(layout[role]).length ? "" : layout[role]);
    const columns = { age: axis("age"), year: axis("year"), keys: of("keys"), values: of("values"), ignore: of("ignore") };
    return { ...(isChanged && columns), ...(rows.value !== layout.header_rows && { header_rows: rows.value }) };
  }
  function head(letters) {
    const role = roles.get(numberOf(letters)) ?? "ignore";
    const choose = (chosen) => (isChanged = roles.set(numberOf(letters), chosen));
    return h("th", { scope: "col" }, letters, " ", again ? select(Object.entries(ROLES), role, choose, { "aria-label": t("Column {}", letters) }) : ROLES[role]);
  }
  function row(cells, i) {
    const n = corner.first_row + i;
    const look = (j) => (n < first ? "ignore" : n <= last ? "header" : (roles.get(numberOf(corner.columns[j])) ?? "ignore"));
    return h("tr", {}, h("th", { scope: "row" }, n), cells.map((cell, j) => h("td", { class: look(j), translate: "no" }, cell)));
  }
  return [
    layout.sheet && h("p", { class: "hint" }, t("Sheet: {}", layout.sheet)),
    h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": t("How it was read") },
      h("table", { class: "layout" }, h("thead", {}, h("tr", {}, h("td"), corner.columns.map(head))), h("tbody", {}, corner.cells.map(row)))),
    again && h("p", { class: "row" }, h("label", {}, t("Rows of the header"), " ", rows), action(t("Read it this way"), () => again(options()))),
  ];
}
