// The force–stroke loop, and peaks and stiffness by cycle.

import { get, repeat } from "../api.js";
import { XY } from "../chart/xy.js";
import { card, el, write } from "../dom.js";
import { duration } from "../format.js";

/** Seconds shown of a run that is going and of one that has ended, and how many stand out. */
const [GOING, ENDED, RECENT] = [120, 1800, 6];

/** @type {(signal: AbortSignal) => Panel} */
export function loop(signal) {
  const [chart, remark] = [new XY("Force against stroke"), el("span", { class: "hint" })];
  chart.show(undefined, [], "No run yet.");
  /** @type {Status | undefined} */
  let latest;
  /** @type {Plot[]} The curve in the pieces in which it was fetched. */
  let pieces = [];
  let key = "";
  void repeat(signal, 500, async () => {
    const [run, going] = [latest?.run, !!latest?.progress];
    if (!run) return;
    const [now, span] = [run.duration_s, going ? GOING : ENDED];
    const wanted = [run.run, going].join();
    const kept = key === wanted ? pieces.filter((piece) => piece.to_s > now - span) : [];
    const from = kept.at(-1)?.to_s ?? Math.max(0, now - span);
    if (kept.length && from >= now) return;
    /** @type {Plot} */
    const piece = await get(
      `runs/${run.run}/plot`,
      { x: "stroke", y: "force", from, to: now },
      signal,
    );
    [key, pieces] = [wanted, [...kept, piece]];
    const curves = pieces.flatMap(({ curves, to_s }) =>
      curves.map((curve) => ({ ...curve, faint: going && to_s < now - RECENT })),
    );
    chart.show(piece.x, curves, "No samples yet.");
    write(remark, now > span ? `last ${duration(span)}` : "");
  });
  return {
    element: card("Force against stroke", remark, chart.element),
    update: (status) => (latest = status),
  };
}

/** @type {(signal: AbortSignal) => Panel} */
export function byCycle(signal) {
  const chart = new XY("Peaks and stiffness by cycle");
  chart.steady = 0.05;
  /** @type {Run | null} */
  let run = null;
  let [key, due] = ["", 0];
  void repeat(signal, 500, async () => {
    const shown = run;
    if (!shown?.cycles) return chart.show(undefined, [], "No cycles have been counted.");
    const wanted = [shown.run, shown.cycles].join();
    if (key === wanted || performance.now() < due) return;
    const began = performance.now();
    /** @type {Plot} */
    const { x, curves } = await get(
      `runs/${shown.run}/plot`,
      { x: "cycle", y: "force_max,force_min,stiffness" },
      signal,
    );
    chart.show(x, curves, "No cycles have been counted.");
    // The record lags the status by a moment; and a million cycles take a while to read.
    const last = curves[0]?.points.at(-1)?.[0] ?? 0;
    key = last >= shown.cycles || shown.outcome ? wanted : "";
    due = performance.now() + 20 * (performance.now() - began);
  });
  const element = card("Peaks and stiffness by cycle", null, chart.element);
  /** @type {(status: Status) => void} */
  const update = (status) => {
    run = status.run;
    element.hidden = !run?.cycles && !status.progress?.planned_cycles;
  };
  return { element, update };
}
