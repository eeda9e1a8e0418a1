/** Modal dialogs. The browser keeps the focus inside, and closes them on Escape. */

import { button, field, h } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** @param {string} title @param {string} className @param {...Child} content */
export function openDialog(title, className, ...content) {
  const close = button("Close", () => dialog.close(), "quiet");
  const heading = h("header", "", h("h2", "", title), close);
  const dialog = h("dialog", { className, ariaLabel: title }, heading, content);
  dialog.setAttribute("closedby", "any");
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** @param {string} title @param {string} action @param {...Child} content @returns {Promise<boolean>} */
export function confirmed(title, action, ...content) {
  const submit = h("button", { className: "primary", value: "yes" }, action);
  const dialog = openDialog(title, "question", h("form", { method: "dialog" }, content, submit));
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"));
  });
}

/** @param {boolean} wasRefused */
export async function askForToken(wasRefused) {
  const input = h("input", { type: "password", required: true, autofocus: true });
  const why = wasRefused
    ? "The server did not accept that token for this."
    : "The server wants its --read-token or --write-token. It is kept until this tab closes.";
  const content = [h("p", "", why), field("Token", input)];
  return (await confirmed("Access token", "Continue", ...content)) ? input.value : undefined;
}
