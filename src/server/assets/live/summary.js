// The morning after: how a run ended and why, when, after how many cycles, and what needs doing.

import { url } from "../api.js";
import { el, figures } from "../dom.js";
import { clock, day, duration, label, moment, number, sentence } from "../format.js";
import { advice } from "./advice.js";

/** @type {(run: Run) => string} */
export function verdict(run) {
  return label(run.outcome ?? run.state);
}

/** @type {(run: Run) => HTMLElement} */
export function identity(run) {
  const parts = [`Run ${run.run}`, run.specimen, run.programme, run.operator];
  const text = parts.filter(Boolean).join(" · ");
  return el("p", { class: "hint" }, text, run.simulated && " · simulated");
}

/** @type {(run: Run, now?: string) => [string, string, string][]} */
function outline(run, now) {
  const [begun, end] = [moment(run, 0), moment(run, run.duration_s)];
  const share = run.cycles ? `${number(Math.floor((100 * run.valid_cycles) / run.cycles))} %` : "";
  /** @type {[string, string, string][]} */
  const cycles = run.cycles
    ? [
        ["Cycles", number(run.cycles), ""],
        ["Valid cycles", number(run.valid_cycles), share],
      ]
    : [];
  if (run.origin === "imported")
    return [
      ["Imported", clock(begun), day(begun)],
      ["Rows", number(run.samples), ""],
    ];
  const since = now ? 60 * Math.floor((Date.parse(now) - +end) / 60e3) : 0;
  const ago = since > 0 ? `, ${duration(since)} ago` : "";
  // A run that waits to be resumed is still losing time.
  const standing = run.state === "interrupted" ? Math.max(0, since) : 0;
  const causes = [
    standing > 0 && `${duration(standing)} interrupted`,
    run.paused_s >= 0.5 && `${duration(run.paused_s)} paused`,
    run.lost_s >= 0.5 && `${duration(run.lost_s)} in gaps`,
  ];
  return [
    run.outcome ? ["Ended", clock(end), day(end) + ago] : ["Begun", clock(begun), day(begun)],
    [
      "Lasted",
      duration(run.duration_s),
      `from ${day(begun) === day(end) ? "" : `${day(begun)}, `}${clock(begun)}`,
    ],
    ...cycles,
    [
      "Time lost",
      duration(run.paused_s + run.lost_s + standing),
      causes.filter(Boolean).join(", "),
    ],
  ];
}

/**
 * With the status, it also says what to do at the rig now.
 * @type {(run: Run, status?: Status) => HTMLElement[]}
 */
export function summary(run, status) {
  const state = el(
    "div",
    { class: "state" },
    el("h2", { class: "big" }, verdict(run)),
    run.message && el("p", { class: "lead" }, sentence(run.message)),
    identity(run),
  );
  const parts = [state, el("dl", { class: "figures" }, ...figures(outline(run, status?.utc)))];
  if (!status) return parts;
  const links = el(
    "div",
    { class: "actions" },
    el("a", { class: "button", href: `#/run/${run.run}` }, "Open the run"),
    el(
      "a",
      { class: "button", href: url(`runs/${run.run}/report`), download: true },
      "Report (PDF)",
    ),
    !status.listening && el("a", { class: "button", href: "#/start" }, "Next test"),
  );
  const tasks = el("ol", {}, ...advice(run, status).map((task) => el("li", {}, task)));
  return [...parts, el("div", { class: "tasks" }, el("h3", {}, "What needs doing"), tasks, links)];
}
