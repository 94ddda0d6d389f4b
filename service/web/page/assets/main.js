// Shows the view that the address names.

import { dataView } from "./data.js";
import { fill, problem } from "./dom.js";
import { editorView } from "./editor.js";
import { examplesView } from "./examples.js";
import { runView } from "./run.js";
import { runsView } from "./runs.js";

const main = document.querySelector("main");

async function show() {
  const [path, search] = location.hash.slice(2).split("?");
  const [section, id] = path.split("/");
  const view = { new: editorView, data: dataView, runs: id ? runView : runsView }[section] ?? examplesView;
  // Each view gets an element of its own, so that a slow one cannot write over the next.
  const place = document.createElement("div");
  fill(main, place).focus({ preventScroll: true });
  try {
    await view(place, new URLSearchParams(search), id && encodeURIComponent(id));
  } catch (error) {
    place.append(problem(error));
  }
  if (place.isConnected) document.title = `${place.querySelector("h1")?.textContent ?? "Error"} · Suikei`;
}

addEventListener("hashchange", show);
show();
