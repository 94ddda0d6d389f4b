// Shows any table of a dataset or a run, and offers it as a file.

import { queryOf, remember } from "./address.js";
import { download, get } from "./api.js";
import { action, fill, grid, h, problem, select } from "./dom.js";
import { t } from "./words.js";

const MOST_ROWS = 500;
const MOST_CELLS = 60_000;
const FORMATS = { CSV: "csv", Excel: "xlsx", Parquet: "parquet" };

const shown = (cell) => (typeof cell === "number" ? String(Number.isInteger(cell) ? cell : Number(cell.toPrecision(6))) : String(cell ?? ""));

export function extent({ spans: { ages, years, cohorts }, last_age: lastAge, period }) {
  const span = ([first, last]) => (first === last ? first : `${first}-${last}`);
  const parts = [
    ages && t("ages {}", span(ages) + (lastAge === "open" ? "+" : "")),
    years && t("years {}", span(years)),
    cohorts && t("born {}", span(cohorts)),
    period && t("in periods of {} years", period),
  ];
  return parts.filter(Boolean).join(", ");
}

export function tableBrowser(address, entries, inTheAddress = true) {
  const place = h("div");
  async function open(name) {
    const entry = entries.find((each) => each.name === name);
    const path = `${address}/tables/${encodeURIComponent(name)}`;
    const formats = { ...FORMATS, ...(/(^|\.)(probabilities|qx)$/.test(name) && { XTbML: "xtbml" }) };
    const files = Object.entries(formats).map(([text, format]) =>
      action(text, () => download(`${path}?format=${format}`, `${name}.${format === "xtbml" ? "xml" : format}`)));
    const body = h("div");
    fill(place, h("p", { class: "row" }, extent(entry), entry.nulls > 0 && h("span", {}, t("{} empty cells", entry.nulls)), files), body);
    if (entry.shape === "paths" || entry.size > MOST_CELLS) fill(body, h("p", { class: "hint" }, t("It is too large to show. Download it.")));
    else fill(body, await get(path).then(draw, problem));
  }
  function choose(name) {
    if (inTheAddress) remember({ table: name });
    open(name);
  }
  const { name: first } = entries.find(({ name }) => inTheAddress && name === queryOf().get("table")) ?? entries[0] ?? {};
  if (!first) return null;
  open(first);
  return h("div", {}, h("label", {}, t("Table"), " ", select(entries.map(({ name }) => [name, name]), first, choose, { translate: "no" })), place);
}

function draw(table) {
  const [header, rows] = layOut(table);
  const more = rows.length > MOST_ROWS && h("p", { class: "hint" }, t("The first {} of {} rows.", MOST_ROWS, rows.length));
  return [grid(t("Table"), header.map(String), rows.slice(0, MOST_ROWS).map((row) => row.map(shown)), { class: "numbers", translate: "no" }), more];
}

function layOut(table) {
  if (Array.isArray(table)) return [Object.keys(table[0]), table.map(Object.values)];
  const times = (table.years ?? table.cohorts)?.map((time) => (table.period > 1 ? `${time}-${time + table.period - 1}` : time));
  const ages = table.ages?.map((age, n) => `${age}${table.last_age === "open" && n === table.ages.length - 1 ? "+" : ""}`);
  const time = table.years ? t("Year") : t("Year of birth");
  if (ages && times) return [[`${t("Age")} \\ ${time}`, ...times], ages.map((age, n) => [age, ...table.values[n]])];
  const ends = Object.entries(table.bands ?? {}).flatMap(([level, band]) => Object.entries(band).map(([end, values]) => [end === "lower" ? t("Lower {}%", level) : t("Upper {}%", level), values]));
  const rows = (ages ?? times).map((label, n) => [label, table.values[n], ...ends.map(([, values]) => values[n])]);
  return [[ages ? t("Age") : time, t("Value"), ...ends.map(([name]) => name)], rows];
}
