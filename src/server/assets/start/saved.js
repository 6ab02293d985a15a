// Choosing a programme from the daemon's folder, and saying what differs this time.

import { explain } from "../api.js";
import { el, replace } from "../dom.js";
import { duration, label, number } from "../format.js";
import { field, filled, group } from "./fields.js";

/** @type {(listed: Listed) => HTMLElement} */
function option({ file, name, duration_s, cycles, error }) {
  const facts = [
    file,
    duration_s !== null && duration(duration_s),
    cycles && `${number(cycles)} cycles`,
  ];
  return el(
    "label",
    { class: "option" },
    el("input", { type: "radio", name: "programme", value: file, required: true }),
    el(
      "span",
      {},
      el("strong", {}, name ?? file),
      el(
        "span",
        { class: "hint" },
        error ? "Cannot run on this rig as it stands" : facts.filter(Boolean).join(" · "),
      ),
    ),
  );
}

/** @type {(programmes: Listed[]) => import("./fields.js").Sheet} */
export function savedProgrammes(programmes) {
  const list = el("div", { class: "options" }, ...programmes.map(option));
  const none = !programmes.length && el("p", {}, "No programme has been saved yet.");
  const details = el("div");
  /** @type {Listed | undefined} */
  let chosen;
  /** @type {import("./fields.js").Field[]} */
  let fields = [];
  /** @type {Texts} */
  let defaults = {};
  list.addEventListener("change", ({ target }) => {
    chosen = programmes.find(
      ({ file }) => target instanceof HTMLInputElement && file === target.value,
    );
    if (!chosen) return;
    const { id, ...rest } = chosen.specimen;
    const parameters = Object.entries(chosen.parameters).map(([name, value]) =>
      field(name, label(name), { value, required: true }),
    );
    // The file's own name is not filled in, or every specimen of a series would end up with it.
    const specimen = [
      field("specimen.id", "Name on its label", {
        required: true,
        hint: id && `The file says ${id}.`,
      }),
      ...Object.entries(rest)
        .filter(([, value]) => !value.startsWith("$"))
        .map(([key, value]) => field(`specimen.${key}`, label(key), { value, required: true })),
    ];
    fields = [...parameters, ...specimen];
    defaults = filled(fields);
    replace(
      details,
      chosen.error && el("div", { class: "problem" }, explain(chosen.error)),
      parameters.length > 0 && group("Values for this test", parameters),
      group("Specimen", specimen),
    );
  });
  /** @type {() => Choice} */
  const choice = () => {
    const changed = Object.entries(filled(fields)).filter(
      ([name, value]) => value !== defaults[name],
    );
    return { programme: chosen?.file ?? "", parameters: Object.fromEntries(changed) };
  };
  const element = el(
    "div",
    {},
    el("fieldset", {}, el("legend", {}, "Programme"), list, none),
    details,
  );
  return { element, fields: () => fields, choice };
}
