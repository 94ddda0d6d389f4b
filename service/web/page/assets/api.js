// The public API, and the key that it may ask for.

import { h } from "./dom.js";

const KEY = "suikei-key";
const forget = document.querySelector("#forget-key");
let asking = null;

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

forget.hidden = !hasKey();
forget.addEventListener("click", () => {
  sessionStorage.removeItem(KEY);
  location.reload();
});

class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.faults = problem.errors ?? [];
    this.status = problem.status;
  }
}

export async function request(path, options = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch(() => {
      throw new Refusal({ detail: "The service cannot be reached.", status: 503 });
    });
    if (response.ok) return response;
    const unexplained = { detail: `The service answered ${response.status}.`, status: response.status };
    const refusal = new Refusal(await response.json().catch(() => unexplained));
    if (response.status !== 401) throw refusal;
    if (key === sessionStorage.getItem(KEY) && !(await (asking ??= askForKey(key)))) throw refusal;
  }
}

function askForKey(refused) {
  const dialog = document.querySelector("dialog");
  const input = dialog.querySelector("input");
  dialog.querySelector("#key-reason").textContent = refused ? "That key is unknown or revoked." : "";
  input.value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      if (dialog.returnValue) sessionStorage.setItem(KEY, input.value.trim());
      forget.hidden = !hasKey();
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
  });
}

export const get = async (path, options) => (await request(path, options)).json();

const remembered = new Map();

/** For what does not change while the page is open. */
export async function constant(path) {
  if (!remembered.has(path)) remembered.set(path, await get(path));
  return remembered.get(path);
}

export async function submit(spec) {
  const run = await get("v1/runs", { method: "POST", headers: { "Content-Type": "application/json" }, body: spec });
  location.hash = `#/runs/${run.id}`;
}

/** A plain link could not carry the key. */
export async function download(path, name) {
  save(await (await request(path)).blob(), name);
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
