// Links to a run's report and exports.

import { url } from "../api.js";
import { card, el, labelled, replace, select } from "../dom.js";

/** @type {(run: Run) => { element: HTMLElement, limit: (view?: Span) => void }} */
export function downloads(run) {
  const table = select([
    ["samples", "Samples"],
    ["cycles", "Cycles"],
    ["events", "Events"],
  ]);
  const units = select([
    ["si", "kN, mm, °C"],
    ["oilfield", "kip, in, °F"],
  ]);
  const [part, comma] = [el("input", { type: "checkbox" }), el("input", { type: "checkbox" })];
  const [reports, exports] = [el("div", { class: "actions" }), el("div", { class: "actions" })];
  /** @type {Span | undefined} */
  let view;

  /** @type {(text: string, route: string, query: import("../api.js").Query) => HTMLElement} */
  const link = (text, route, query) => {
    const opens = query.format === "html" ? { target: "_blank" } : { download: true };
    return el(
      "a",
      { class: "button", href: url(`runs/${run.run}/${route}`, query), ...opens },
      text,
    );
  };
  /** @type {() => void} */
  const renew = () => {
    part.disabled = !view;
    part.checked &&= !!view;
    const [from, to] = (part.checked && view) || [];
    const common = { from, to, units: units.value };
    const tabular = { ...common, table: table.value };
    replace(
      reports,
      link("Report (PDF)", "report", { ...common, format: "pdf" }),
      link("Read the report", "report", { ...common, format: "html" }),
    );
    replace(
      exports,
      link("CSV", "export", { ...tabular, decimal_comma: comma.checked || undefined }),
      link("Excel", "export", { ...tabular, format: "xlsx" }),
      link("Whole run (SQLite)", "export", { format: "sqlite" }),
    );
  };
  const element = card(
    "Downloads",
    null,
    reports,
    el("div", { class: "filters" }, labelled("Table", table), labelled("Units", units)),
    el("label", { class: "check" }, part, "Only the range shown above"),
    el("label", { class: "check" }, comma, "Decimal commas in CSV"),
    exports,
    run.samples > 1e6 &&
      el("p", { class: "hint" }, "This is a long run: a file may take minutes to begin."),
  );
  element.addEventListener("change", renew);
  renew();
  /** @type {(shown?: Span) => void} */
  const limit = (shown) => {
    view = shown;
    renew();
  };
  return { element, limit };
}
