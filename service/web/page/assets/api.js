// The public API, and the key that it may ask for.

import { h } from "./dom.js";
import { t } from "./words.js";

const KEY = "suikei-key";
let asking = null;

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

function forgetKey() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

export const forget = h("button", { hidden: !hasKey(), onclick: forgetKey }, t("Forget key"));

class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    Object.assign(this, { code: problem.code, status: problem.status, faults: problem.errors ?? [] });
  }
}

export async function request(path, options = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch(() => {
      throw new Refusal({ detail: t("The service cannot be reached."), status: 503 });
    });
    if (response.ok) return response;
    const unexplained = { detail: t("The service answered {}.", response.status), status: response.status };
    const refusal = new Refusal(await response.json().catch(() => unexplained));
    if (response.status !== 401) throw refusal;
    if (key === sessionStorage.getItem(KEY) && !(await (asking ??= askForKey(key)))) throw refusal;
  }
}

function askForKey(refused) {
  const input = h("input", { type: "password", autocomplete: "off", required: true, pattern: "\\s*[!-~]+\\s*" });
  const dialog = h("dialog", { "aria-labelledby": "key-title" },
    h("form", { method: "dialog" },
      h("h2", { id: "key-title" }, t("This service needs a key")),
      refused && h("p", {}, t("That key is unknown or revoked.")),
      h("label", {}, t("API key"), " ", input),
      h("p", { class: "hint" }, t("It is kept in this tab only. Your operator can make one.")),
      h("button", { class: "primary", value: "use" }, t("Use this key"))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      if (dialog.returnValue) sessionStorage.setItem(KEY, input.value.trim());
      forget.hidden = !hasKey();
      asking = null;
      dialog.remove();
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

export const post = (path, body) => get(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });

/** Goes on to the run, with `view` in its address. */
export async function submit(spec, view = {}) {
  const run = await post("v1/runs?result=false", spec);
  const query = String(new URLSearchParams(Object.entries(view).filter(([, value]) => value)));
  location.hash = `#/runs/${run.id}${query && `?${query}`}`;
}

export const schemas = async () => (await constant("openapi.json")).components.schemas;

/** A plain link could not carry the key. */
export async function download(path, name) {
  save(await (await request(path)).blob(), name);
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
