// Shows the view that the address names.

import { forget } from "./api.js";
import { askView } from "./ask.js";
import { dataView } from "./data.js";
import { fill, h, problem } from "./dom.js";
import { editorView } from "./editor.js";
import { homeView, methodsView } from "./home.js";
import { runView } from "./run.js";
import { runsView } from "./runs.js";
import { language, switchLanguage, t } from "./words.js";

const main = document.querySelector("main");

async function show() {
  const [path, search] = location.hash.slice(2).split("?");
  const [section, id] = path.split("/");
  const view = { ask: askView, methods: methodsView, new: editorView, data: dataView, runs: id ? runView : runsView }[section] ?? homeView;
  // Each view gets an element of its own, so that a slow one cannot write over the next.
  const place = document.createElement("div");
  fill(main, place).focus({ preventScroll: true });
  scrollTo(0, 0);
  try {
    await view(place, new URLSearchParams(search), id && encodeURIComponent(id));
  } catch (error) {
    place.append(problem(error));
  }
  if (place.isConnected) document.title = `${place.querySelector("h1")?.textContent ?? t("Error")} · Suikei`;
}

const links = [["#/", t("Questions")], ["#/methods", t("All methods")], ["#/data", t("Files")], ["#/runs", t("Runs")], ["docs", "API"]];
const other = language === "ja" ? ["en", "English"] : ["ja", "日本語"];
fill(document.querySelector("header"),
  h("a", { class: "name", href: "#/" }, "Suikei"),
  h("nav", {}, links.map(([href, text]) => h("a", { href }, text)), h("button", { lang: other[0], onclick: switchLanguage }, other[1]), forget));
addEventListener("hashchange", show);
show();
