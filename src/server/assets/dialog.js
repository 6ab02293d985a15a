// Questions that need an answer before anything else happens.

import { explain } from "./api.js";
import { button, el, replace } from "./dom.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {import("./dom.js").Child[]} body
 * @property {string} yes
 * @property {boolean} [grave] Whether a yes cannot be taken back.
 * @property {() => Promise<unknown>} [act] If it fails, the dialogue stays open and says why.
 */

/**
 * Without a field, the focus starts on Cancel: a key that is held down must not confirm.
 * @type {(question: Question) => Promise<boolean>}
 */
export function ask({ title, body, yes, grave, act }) {
  const problem = el("div", { class: "problem", role: "alert" });
  const confirm = el("button", { class: grave ? "grave" : "primary" }, yes);
  const cancel = button("Cancel", () => dialog.close());
  const actions = el("div", { class: "actions" }, cancel, confirm);
  const form = el("form", {}, el("h2", {}, title), ...body, problem, actions);
  const dialog = el("dialog", { "aria-label": title }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (confirm.ariaDisabled === "true") return;
    confirm.ariaDisabled = "true";
    try {
      await act?.();
      dialog.close("yes");
    } catch (error) {
      replace(problem, explain(error));
      confirm.ariaDisabled = "false";
    }
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((answer) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      answer(dialog.returnValue === "yes");
    });
  });
}
