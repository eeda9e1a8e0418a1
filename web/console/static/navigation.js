/** Addresses are `#view?parameters`, so Back works, and a shared query never reaches a log. */

/**
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {(parameters: URLSearchParams) => void} show called on each arrival
 */

/** @param {string} view @param {Record<string, string>} [parameters] */
export const addressOf = (view, parameters) =>
  parameters ? `#${view}?${new URLSearchParams(parameters)}` : `#${view}`;

/** @param {string} view @param {Record<string, string>} [parameters] */
export function navigate(view, parameters) {
  location.hash = addressOf(view, parameters);
}

export function currentAddress() {
  const [, view, search] = /^#?([^?]*)(.*)$/s.exec(location.hash) ?? [];
  return { view, parameters: new URLSearchParams(search) };
}

/** Goes to the editor and runs this. A link can only fill the editor. @param {string} text */
export function runQuery(text) {
  navigate("query");
  dispatchEvent(new CustomEvent("run-query", { detail: text }));
}

/** Records a view's settings without drawing it anew. @param {string} view @param {Record<string, string>} parameters */
export function keepAddress(view, parameters) {
  if (currentAddress().view === view) history.replaceState(null, "", addressOf(view, parameters));
}
