// From a choice of test, through its rehearsal, to its start.

import { Fault, explain, get } from "../api.js";
import { showDone } from "../banners.js";
import { ask } from "../dialog.js";
import { button, card, el, replace, write } from "../dom.js";
import { openInterlocks } from "../live/interlocks.js";
import { command, mayCommand } from "../session.js";
import { KINDS, specimenFields, testForm } from "./form.js";
import { rehearsal } from "./rehearsal.js";
import { savedProgrammes } from "./saved.js";

/** @typedef {import("./fields.js").Sheet} Sheet */

const START = "Start the test…";

/** What was typed outlives a look at another view. */
const kept = {
  rig: /** @type {Rig | undefined} */ (undefined),
  kind: "",
  specimen: specimenFields(),
  forms: /** @type {Map<string, Sheet>} */ (new Map()),
};

/** @type {(status: Status) => string} */
function obstacle({ progress, auto_resume, run, link }) {
  if (progress || auto_resume)
    return `Run ${run?.run} is going. You can prepare the next test, and start it afterwards.`;
  return link.connected
    ? ""
    : "The PLC does not answer. You can prepare the test, and start it once it does.";
}

/** @type {(choice: Choice, checked: Checked, latest: () => Status, back: () => void) => Panel} */
function review(choice, checked, latest, back) {
  const problem = el("div", { class: "problem", role: "alert" });
  /** @type {(job: () => Promise<unknown>) => Promise<unknown>} */
  const attempt = (job) => {
    replace(problem);
    return job().catch((error) => replace(problem, explain(error)));
  };
  /** @type {() => Promise<void>} */
  const start = async () => {
    const { simulated, rig, run } = latest();
    const count = checked.warnings.length;
    const body = [
      el(
        "p",
        {},
        `${simulated ? "The simulated " : ""}${rig} will load ${checked.specimen_id} at once. Is everybody clear of the rig, and are its guards closed?`,
      ),
      count > 0 &&
        el(
          "p",
          { class: "note" },
          `The rehearsal gave ${count} ${count > 1 ? "warnings" : "warning"}.`,
        ),
      run?.state === "interrupted" &&
        el("p", { class: "note" }, `Run ${run.run} can then no longer be resumed.`),
    ];
    if (!(await ask({ title: "Start the test?", body, yes: "Start now" }))) return;
    write(go, "Starting…");
    await command("start", { ...choice, digest: checked.digest }).finally(() => write(go, START));
    for (const field of kept.specimen.slice(0, 1)) field.input.value = "";
    location.hash = "#/";
  };
  /** @type {() => Promise<void>} */
  const save = async () => {
    /** @type {Listed} */
    const { file } = await command("programmes", choice.form);
    showDone(`Saved as ${file}, under “Saved programme”.`);
  };
  const go = button(START, () => attempt(start), { class: "primary" });
  const later = choice.form && button("Save for later", () => attempt(save));
  const actions = el("div", { class: "actions" }, go, button("Change something", back), later);
  const update = (/** @type {Status} */ status) =>
    (go.ariaDisabled = String(obstacle(status) !== ""));
  return { element: rehearsal(checked, problem, actions), update };
}

/** @type {(rig: Rig, signal: AbortSignal) => Promise<Panel>} */
export async function startView(rig, signal) {
  /** @type {[Status, Listed[]]} */
  const [first, programmes] = await Promise.all([
    get("status", {}, signal),
    get("programmes", {}, signal),
  ]);
  let status = first;
  if (status.listening) {
    const text =
      "piperig only listens here. Start the test at the rig’s own panel: it is recorded without being told.";
    return { element: card("New test", null, el("p", {}, text)), update: () => {} };
  }
  if (kept.rig !== rig) Object.assign(kept, { rig, kind: "", forms: new Map() });
  const possible = KINDS.filter(([, , , axes]) => axes.every((axis) => rig.axes.includes(axis)));
  const kinds = [...possible, ["saved", "Saved programme", "Run one that exists already."]];
  const options = kinds.map(([value, title, text]) =>
    el(
      "label",
      { class: "option" },
      el("input", { type: "radio", name: "kind", value, checked: value === kept.kind }),
      el("span", {}, el("strong", {}, title), el("span", { class: "hint" }, text)),
    ),
  );
  const chooser = el(
    "fieldset",
    {},
    el("legend", {}, "Kind of test"),
    el("div", { class: "options" }, ...options),
  );
  const [place, problem] = [el("div"), el("div", { class: "problem", role: "alert" })];
  const submit = el("button", { class: "primary" }, "Rehearse");
  const remark = el("span", { class: "hint" }, "Tries it on the simulator. Nothing moves yet.");
  const actions = el("div", { class: "actions" }, submit, remark);
  const form = el("form", {}, chooser, place, problem, actions);
  const [sheetCard, reviewed] = [card("New test", null, form), el("div")];
  const notice = el("p", { class: "note", role: "status" });
  const saved = savedProgrammes(programmes);
  /** @type {Sheet | undefined} */
  let sheet;
  /** @type {Panel | undefined} */
  let shown;

  /** @type {() => void} */
  const choose = () => {
    const { kind, forms, specimen } = kept;
    if (kind && kind !== "saved" && !forms.has(kind))
      forms.set(kind, testForm(kind, status, rig, specimen));
    sheet = kind === "saved" ? saved : forms.get(kind);
    sheet?.fields();
    replace(place, sheet?.element);
    replace(problem);
    actions.hidden = !sheet;
  };
  /** @type {() => void} */
  const back = () => {
    [sheetCard.hidden, shown] = [false, undefined];
    replace(reviewed);
    submit.focus();
  };
  chooser.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLInputElement) kept.kind = target.value;
    choose();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!sheet || submit.ariaDisabled === "true" || !(await mayCommand())) return;
    const [choice, fields] = [sheet.choice(), sheet.fields()];
    for (const field of fields) field.complain();
    replace(problem);
    submit.ariaDisabled = "true";
    write(submit, "Rehearsing…");
    try {
      shown = review(choice, await command("check", choice, signal), () => status, back);
      shown.update(status);
      sheetCard.hidden = true;
      replace(reviewed, shown.element);
      scrollTo(0, 0);
      reviewed.querySelector("h2")?.focus({ preventScroll: true });
    } catch (error) {
      const field = fields.find(({ name }) => error instanceof Fault && name === error.field);
      if (field) field.complain(explain(error));
      else replace(problem, explain(error));
    }
    submit.ariaDisabled = "false";
    write(submit, "Rehearse");
  });
  choose();
  /** @type {(latest: Status) => void} */
  const update = (latest) => {
    status = latest;
    const open = openInterlocks(status).join(" ");
    write(notice, obstacle(status) || (open && `The rig is not ready to start. ${open}`));
    shown?.update(status);
  };
  return { element: el("div", { class: "stack setup" }, notice, sheetCard, reviewed), update };
}
