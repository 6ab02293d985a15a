// Building elements. Text only ever becomes a text node, so no name or note can become markup.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  replace(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[T]}
 */
export function el(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {SVGElement}
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @type {(element: Element, ...children: Child[]) => void} */
export function replace(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Leaves an unchanged text alone, so that it can be selected and is not announced again.
 * @type {(node: Node, text: string) => void}
 */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Rebuilds an element's content only if what it shows has changed, which keeps focus and clicks.
 * @type {(element: Element, key: unknown, build: () => Child[]) => void}
 */
export function refresh(element, key, build) {
  const text = JSON.stringify(key);
  if (shown.get(element) === text) return;
  shown.set(element, text);
  replace(element, ...build());
}

/** @type {(id: string) => HTMLElement} */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @type {(label: string, act: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export function button(label, act, attributes = {}) {
  const element = el("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => element.ariaDisabled === "true" || act());
  return element;
}

/** @type {(choices: [string, string][], attributes?: Attributes) => HTMLSelectElement} */
export function select(choices, attributes = {}) {
  return el("select", attributes, ...choices.map(([value, text]) => el("option", { value }, text)));
}

/** @type {(text: string, control: HTMLElement) => HTMLLabelElement} */
export function labelled(text, control) {
  return el("label", { class: "field" }, el("span", {}, text), control);
}

/** @type {(title: string, tools: Child, ...children: Child[]) => HTMLElement} */
export function card(title, tools, ...children) {
  const head = el("div", { class: "card-head" }, el("h2", {}, title), tools);
  return el("section", { class: "card", "aria-label": title }, head, ...children);
}

/** @type {(headings: string[], rows: Child[][]) => HTMLTableElement} */
export function table(headings, rows) {
  const head = el("tr", {}, ...headings.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map((row) => el("tr", {}, ...row.map((cell) => el("td", {}, cell))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...body));
}

/**
 * Large figures, each with its name above and a remark below.
 * @type {(figures: [string, string, string][]) => HTMLElement[]}
 */
export function figures(figures) {
  return figures.map(([name, value, remark]) =>
    el("div", {}, el("dt", {}, name), el("dd", { class: "big" }, value), el("dd", {}, remark)),
  );
}
