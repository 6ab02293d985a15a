// The first screen: the run that is going, or else how the last one ended.

import { get, repeat } from "../api.js";
import { card, el } from "../dom.js";
import { eventList } from "../history/events.js";
import { byCycle, loop } from "./cycling.js";
import { diagram } from "./diagram.js";
import { headline } from "./headline.js";
import { interlocks } from "./interlocks.js";
import { recorder } from "./recorder.js";

/** @type {(signal: AbortSignal) => Panel} */
function recentEvents(signal) {
  const list = eventList();
  /** @type {Run | null} */
  let run = null;
  list.show([]);
  void repeat(signal, 1000, async () => {
    /** @type {RunEvent[]} */
    const events = run ? await get(`runs/${run.run}/events`, { limit: 40 }, signal) : [];
    // A command that was granted shows in what it did.
    list.show(events.filter((event) => event.kind !== "command" || event.cause));
  });
  return {
    element: card("Latest events", null, list.element),
    update: (status) => (run = status.run),
  };
}

/** @type {View} */
export function liveView(rig, signal) {
  const [head, drawing, flags, chart] = [headline(), diagram(rig), interlocks(), recorder(signal)];
  const has = (/** @type {string} */ name) => rig.channels.some((channel) => channel.name === name);
  const plots = has("force") && has("stroke") ? [loop(signal), byCycle(signal)] : [];
  const lower = [...plots, recentEvents(signal)];
  const element = el(
    "div",
    { class: "stack" },
    head.element,
    el("div", { class: "upper" }, card("Rig", null, drawing.element, flags.element), chart.element),
    el("div", { class: "lower" }, ...lower.map((panel) => panel.element)),
  );
  const panels = [head, drawing, flags, chart, ...lower];
  return { element, update: (status) => panels.forEach((panel) => panel.update(status)) };
}
