// A run's events, the latest first.

import { button, el, refresh } from "../dom.js";
import { clock, elapsed, label, sentence } from "../format.js";

export const ALARMING = ["alarm", "fracture", "interrupted", "link-lost", "gap"];

/**
 * With `visit`, each event's time is a button.
 * @type {(visit?: (time: number) => void) => { element: HTMLElement, show: (events: RunEvent[]) => void }}
 */
export function eventList(visit) {
  const element = el("ol", {
    class: "events",
    tabindex: 0,
    "aria-label": "Events, the latest first",
  });
  /** @type {(event: RunEvent) => HTMLElement} */
  const item = ({ time_s, utc, kind, message, operator }) => {
    const title = `${elapsed(time_s, 1)} into the run`;
    const time = visit
      ? button(elapsed(time_s), () => visit(time_s), {
          class: "link",
          title: "Show it in the chart",
        })
      : el("time", { datetime: utc, title }, clock(new Date(utc), true));
    const text = kind === "note" ? message : sentence(message);
    const by = operator && el("span", { class: "hint" }, ` ${operator}`);
    const said = el(
      "span",
      {},
      kind !== "step" && el("strong", {}, `${label(kind.replace("-", " "))}: `),
      text,
      by,
    );
    return el("li", { class: ALARMING.includes(kind) && "grave" }, time, said);
  };
  /** @type {(events: RunEvent[]) => void} */
  const show = (events) =>
    refresh(element, events, () =>
      events.length ? events.map(item).reverse() : [el("li", { class: "hint" }, "None yet.")],
    );
  return { element, show };
}
