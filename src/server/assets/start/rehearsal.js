// What a programme will do, shown before it is confirmed.

import { XY } from "../chart/xy.js";
import { card, el, figures, table } from "../dom.js";
import { bytes, clock, day, duration, number, sentence } from "../format.js";

/** @type {(checked: Checked) => HTMLElement} */
function curves({ curves, rehearsal }) {
  const long = rehearsal.duration_s;
  const [unit, size] = long > 3 * 3600 ? ["h", 3600] : long > 300 ? ["min", 60] : ["s", 1];
  /** @type {(curve: Curve) => Curve} */
  const rescaled = (curve) => ({
    ...curve,
    points: curve.points.map((p) => p && [p[0] / size, p[1]]),
  });
  const chart = new XY("The rehearsal’s measurements and setpoints against time");
  chart.show(
    { name: "time", label: "Time", unit },
    curves.map(rescaled),
    "The rehearsal gave no curve.",
  );
  const shortened = rehearsal.shortened ? " Its cycles and holds were cut short." : "";
  const remark = `Dashed: setpoint. On the simulator, after ${duration(long)}: ${sentence(rehearsal.message)}${shortened}`;
  const element = card("Rehearsal", null, chart.element, el("p", { class: "hint" }, remark));
  element.classList.add("rehearsal");
  return element;
}

/** @type {(checked: Checked) => HTMLElement} */
function plan({ steps, figures, text }) {
  const rows = steps.map((step) => [step.number, sentence(step.text), duration(step.duration_s)]);
  const groups = figures.map(({ title, rows }) =>
    el("details", {}, el("summary", {}, title), table(["Figure", "Value"], rows)),
  );
  const file = el(
    "details",
    {},
    el("summary", {}, "The programme file"),
    el("pre", { tabindex: 0 }, text),
  );
  return card("Steps", null, table(["Step", "What it does", "Takes"], rows), ...groups, file);
}

/**
 * `actions` stand below the warnings, so that nobody starts without passing them.
 * @type {(checked: Checked, ...actions: HTMLElement[]) => HTMLElement}
 */
export function rehearsal(checked, ...actions) {
  const { name, specimen_id, mount, cycles, warnings, disk_free_bytes: free } = checked;
  const finish = new Date(checked.finish_utc);
  /** @type {[string, string, string][]} */
  const facts = [
    ["Takes", duration(checked.duration_s), cycles ? `${number(cycles)} cycles` : ""],
    ["Expected finish", clock(finish), `${day(finish)}, if started now`],
    ["Record", bytes(checked.disk_needed_bytes), free === null ? "" : `${bytes(free)} free`],
  ];
  const head = el(
    "section",
    { class: "card headline" },
    el(
      "div",
      { class: "state" },
      el("h2", { class: "title", tabindex: -1 }, name),
      el("p", { class: "lead" }, `Specimen ${specimen_id}`, mount && `, in the mount “${mount}”`),
      el("p", { class: "hint" }, "Nothing has moved yet."),
    ),
    el("dl", { class: "figures" }, ...figures(facts)),
  );
  const told = warnings.map((warning) =>
    el(
      "div",
      { class: "banner warning" },
      el("div", {}, el("strong", {}, "Warning: "), sentence(warning)),
    ),
  );
  const verdict = el(
    "div",
    { class: "card stack" },
    ...told,
    !told.length && el("p", {}, "The rehearsal gave no warnings."),
    !checked.figures.length &&
      el(
        "p",
        { class: "note" },
        "The specimen’s size was not given, so its stresses were not checked, and the rehearsal used a stand-in.",
      ),
    ...actions,
  );
  return el(
    "div",
    { class: "stack" },
    head,
    verdict,
    el("div", { class: "halves" }, curves(checked), plan(checked)),
  );
}
