// Shows any table of a dataset or a run, and offers it as a file.

import { download, get } from "./api.js";
import { action, fill, grid, h, problem, select } from "./dom.js";

const MOST_ROWS = 500;
const FORMATS = { CSV: "csv", Excel: "xlsx", Parquet: "parquet" };

const shown = (cell) => (typeof cell === "number" ? String(Number.isInteger(cell) ? cell : Number(cell.toPrecision(6))) : String(cell ?? ""));

export function extent({ spans, last_age: lastAge, period }) {
  const open = (axis) => (axis === "ages" && lastAge === "open" ? "+" : "");
  return Object.entries(spans).map(([axis, [first, last]]) => `${axis} ${first}-${last}${open(axis)}`).join(", ") + (period ? `, in periods of ${period} years` : "");
}

export function tableBrowser(address, entries) {
  const place = h("div");
  async function open(name) {
    const entry = entries.find((each) => each.name === name);
    const path = `${address}/tables/${encodeURIComponent(name)}`;
    const formats = { ...FORMATS, ...(/(^|\.)(probabilities|qx)$/.test(name) && { XTbML: "xtbml" }) };
    const files = Object.entries(formats).map(([text, format]) =>
      action(text, () => download(`${path}?format=${format}`, `${name}.${format === "xtbml" ? "xml" : format}`)));
    const body = h("div");
    fill(place, h("p", { class: "row" }, `${extent(entry) || `${entry.size} records`}${entry.nulls ? `; ${entry.nulls} empty cells` : ""}`, files), body);
    if (entry.shape !== "paths") fill(body, await get(path).then(draw, problem));
  }
  open(entries[0].name);
  return h("div", {}, h("label", {}, "Table ", select(entries.map(({ name }) => [name, name]), entries[0].name, open)), place);
}

function draw(table) {
  const [header, rows] = layOut(table);
  const more = rows.length > MOST_ROWS && h("p", { class: "hint" }, `The first ${MOST_ROWS} of ${rows.length} rows.`);
  return [grid(header.map(String), rows.slice(0, MOST_ROWS).map((row) => row.map(shown)), { class: "numbers" }), more];
}

function layOut(table) {
  if (Array.isArray(table)) return [Object.keys(table[0]), table.map(Object.values)];
  const times = (table.years ?? table.cohorts)?.map((time) => (table.period > 1 ? `${time}-${time + table.period - 1}` : time));
  const ages = table.ages?.map((age, n) => `${age}${table.last_age === "open" && n === table.ages.length - 1 ? "+" : ""}`);
  const time = table.years ? "year" : "cohort";
  if (ages && times) return [[`age \\ ${time}`, ...times], ages.map((age, n) => [age, ...table.values[n]])];
  const ends = Object.entries(table.bands ?? {}).flatMap(([level, band]) => Object.entries(band).map(([end, values]) => [`${end} ${level}%`, values]));
  const rows = (ages ?? times).map((label, n) => [label, table.values[n], ...ends.map(([, values]) => values[n])]);
  return [[ages ? "age" : time, "value", ...ends.map(([name]) => name)], rows];
}
