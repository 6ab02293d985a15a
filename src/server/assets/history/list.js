// Finding a run.

import { explain, get } from "../api.js";
import { card, el, labelled, replace, table, write } from "../dom.js";
import { calendar, clock, duration, moment, number } from "../format.js";
import { verdict } from "../live/summary.js";

const MOST = 200;
const HEADINGS = [
  "Run",
  "Started",
  "Specimen",
  "Programme",
  "Operator",
  "Outcome",
  "Lasted",
  "Cycles",
];

/** Kept between visits, so that the way back from a run leads to the same list. */
const words = el("input", { type: "search" });
const [since, until] = [el("input", { type: "date" }), el("input", { type: "date" })];

/** @type {(run: Run) => import("../dom.js").Child[]} */
function row(run) {
  const begun = moment(run, 0);
  const cause = run.cause ? `: ${run.cause.replaceAll("-", " ")}` : "";
  return [
    el("a", { href: `#/run/${run.run}` }, `Run ${run.run}`),
    `${calendar(begun)}, ${clock(begun)}`,
    el("strong", {}, run.specimen),
    el("span", {}, run.programme, run.simulated && el("span", { class: "hint" }, " (simulated)")),
    run.operator,
    el("span", { class: "outcome", "data-state": run.outcome }, verdict(run), cause),
    duration(run.duration_s),
    run.cycles > 0 && number(run.cycles),
  ];
}

/**
 * The day is the viewer's, which need not be the daemon's.
 * @type {(input: HTMLInputElement, time: string) => string | undefined}
 */
function limit(input, time) {
  const date = new Date(`${input.value}T${time}`);
  return date.getFullYear() > 1900 && date.getFullYear() < 9999 ? date.toISOString() : undefined;
}

/** @type {View} */
export function historyView(_rig, signal) {
  const [list, count] = [
    el("div", { class: "runs" }),
    el("span", { class: "hint", role: "status" }),
  ];
  let asked = 0;
  /** @type {() => Promise<void>} */
  const search = async () => {
    const own = ++asked;
    const query = {
      q: words.value,
      since: limit(since, "00:00"),
      until: limit(until, "23:59:59.999"),
    };
    try {
      /** @type {Run[]} */
      const runs = await get("runs", { ...query, limit: MOST }, signal);
      if (own !== asked) return;
      const none = Object.values(query).some(Boolean)
        ? "No run matches."
        : "There are no runs yet.";
      replace(list, runs.length ? table(HEADINGS, runs.reverse().map(row)) : el("p", {}, none));
      const found = `${runs.length} ${runs.length === 1 ? "run" : "runs"}`;
      write(count, runs.length < MOST ? found : `The latest ${found}; search to find older ones`);
    } catch (error) {
      if (own === asked) replace(list, el("div", { class: "problem" }, explain(error)));
    }
  };
  const filters = el(
    "div",
    { class: "filters", role: "search" },
    labelled("Specimen, programme, operator or outcome", words),
    labelled("From", since),
    labelled("To", until),
  );
  filters.addEventListener("input", search);
  list.addEventListener("click", ({ target }) => {
    if (target instanceof Element && !target.closest("a"))
      target.closest("tr")?.querySelector("a")?.click();
  });
  let seen = "";
  /** @type {(status: Status) => void} */
  const update = ({ run }) => {
    const now = `${run?.run} ${run?.state}`;
    if (now !== seen) void search();
    seen = now;
  };
  return { element: card("History", count, filters, list), update };
}
