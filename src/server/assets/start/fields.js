// The fields of a form, each with its unit beside it and its refusal below it.

import { el, replace, select } from "../dom.js";

/**
 * @typedef {object} Field
 * @property {string} name As the daemon names it in a refusal.
 * @property {HTMLElement} element
 * @property {HTMLInputElement | HTMLSelectElement} input
 * @property {() => string} value With its unit; empty if it was left empty.
 * @property {(problem?: Node) => void} complain
 */

/**
 * @typedef {object} Wish
 * @property {string[]} [units] The first is the default.
 * @property {string} [value]
 * @property {string} [hint]
 * @property {boolean} [required]
 * @property {[string, string][]} [choices]
 * @property {boolean} [whole] Whether it is a count.
 */

export const UNITS = {
  force: ["kN", "MN", "kip"],
  torque: ["kNm", "Nm", "ft-lbf"],
  temperature: ["°C", "°F"],
  seconds: ["s", "min", "h"],
  minutes: ["min", "s", "h"],
  length: ["mm", "m", "in"],
};

let made = 0;

/** @type {(name: string, title: string, wish?: Wish) => Field} */
export function field(name, title, { units, value, hint, required, choices, whole } = {}) {
  const id = `field-${++made}`;
  const common = { id, name, required, "aria-describedby": `${id}-hint ${id}-problem` };
  const counting = whole ? { type: "number", min: 1, step: 1, max: 1e12 } : {};
  const input = choices
    ? select(choices, common)
    : el("input", { ...common, ...counting, autocomplete: "off" });
  if (value !== undefined) input.value = value;
  const unit =
    units &&
    select(
      units.map((unit) => [unit, unit]),
      { "aria-label": `Unit: ${title}` },
    );
  const problem = el("div", { class: "problem", id: `${id}-problem` });
  const element = el(
    "div",
    { class: "field" },
    el("label", { for: id }, title),
    el("div", { class: "entry" }, input, unit),
    el("span", { class: "hint", id: `${id}-hint` }, hint),
    problem,
  );
  /** @type {Field["complain"]} */
  const complain = (why) => {
    input.ariaInvalid = why ? "true" : null;
    replace(problem, why);
    if (why) input.focus();
  };
  // Whoever types "2 MN" means it, and must not see another unit beside it.
  const isBare = () => /^$|[\d.,+-]$/.test(input.value.trim());
  element.addEventListener("input", () => {
    complain();
    if (unit) unit.hidden = !isBare();
  });
  /** @type {Field["value"]} */
  const read = () => {
    const text = input.value.trim();
    return unit && text && isBare() ? `${text} ${unit.value}` : text;
  };
  return { name, element, input, value: read, complain };
}

/** @type {(legend: string, fields: Field[], ...more: import("../dom.js").Child[]) => HTMLElement} */
export function group(legend, fields, ...more) {
  const grid = el("div", { class: "fields" }, ...fields.map((field) => field.element));
  return el("fieldset", {}, el("legend", {}, legend), grid, ...more);
}

/** @type {(fields: Field[]) => Texts} */
export function filled(fields) {
  return Object.fromEntries(
    fields.map((field) => [field.name, field.value()]).filter(([, value]) => value),
  );
}

/**
 * A way to say which test is to be run.
 * @typedef {object} Sheet
 * @property {HTMLElement} element
 * @property {() => Field[]} fields
 * @property {() => Choice} choice
 */
