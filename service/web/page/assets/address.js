// Each view keeps what it shows in its address, so that a reload or a link shows the same.

export const queryOf = () => new URLSearchParams(location.hash.split("?")[1]);

/** This view's address, with some parameters changed. An empty one is left out. */
export function changed(changes) {
  const query = new URLSearchParams(Object.entries({ ...Object.fromEntries(queryOf()), ...changes }).filter(([, value]) => value));
  return location.hash.split("?")[0] + (String(query) && `?${query}`);
}

/** Without drawing the view again. */
export const remember = (changes) => history.replaceState(null, "", changed(changes));

/** A spec is too long for an address, so this tab keeps it under a name that the address has. */
export function keepDraft(text, name = Date.now().toString(36)) {
  try {
    Object.keys(sessionStorage).filter((key) => key.startsWith("draft-")).sort().slice(0, -4).forEach((key) => sessionStorage.removeItem(key));
    sessionStorage.setItem(`draft-${name}`, text);
    return name;
  } catch {
    sessionStorage.removeItem(`draft-${name}`); // too large to keep, and an older state must not pass for it
    return "";
  }
}

export const draft = (name) => sessionStorage.getItem(`draft-${name}`);
