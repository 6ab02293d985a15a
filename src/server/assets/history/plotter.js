// Any channel against any other, over the range that the strip chart shows.

import { explain, get } from "../api.js";
import { XY } from "../chart/xy.js";
import { button, card, el, labelled, replace, select } from "../dom.js";

/** Milliseconds that the range must stand before a plot, which may read a week, is asked for. */
const SETTLE = 300;
/** A diagram of more samples than this is drawn only when it is asked for. */
const MANY = 2e6;

/** @type {(all: Plottable[]) => [string, string][]} */
const choices = (all) =>
  all.map(({ name, label, unit }) => [name, unit ? `${label} (${unit})` : label]);

/** @type {(run: RunDetails, signal: AbortSignal) => { element: HTMLElement, limit: (view?: Span) => void }} */
export function plotter(run, signal) {
  const [chart, problem] = [
    new XY("The chosen channels"),
    el("div", { class: "problem", role: "alert" }),
  ];
  const measures = run.measures.map((measure) => ({
    ...measure,
    label: `${measure.label} by cycle`,
  }));
  const measured = run.channels.filter(({ name }) => name !== "time" && name !== "cycle");
  const [x, y] = [select(choices(run.channels)), select(choices([...measured, ...measures]))];
  const has = (/** @type {string} */ name) => run.channels.some((channel) => channel.name === name);
  // A long fatigue test is better told by its cycles, which are also far quicker to read.
  if (run.cycles > 200) [x.value, y.value] = ["cycle", "stiffness"];
  else x.value = ["stroke", "strain", "travel"].find(has) ?? "time";
  /** @type {Span | undefined} */
  let view;
  let [asking, timer] = [new AbortController(), 0];

  /** @type {() => Promise<void>} */
  const draw = async () => {
    asking.abort();
    const own = (asking = new AbortController());
    const [from, to] = view ?? [0, run.duration_s];
    anyway.hidden = true;
    chart.element.ariaBusy = "true";
    chart.show(undefined, [], "Reading the samples…");
    replace(problem);
    try {
      const query = { x: x.value, y: y.value, from, to: view || run.outcome ? to : undefined };
      /** @type {Plot} */
      const plot = await get(`runs/${run.run}/plot`, query, own.signal);
      chart.steady = has(y.value) ? 0 : 0.05;
      chart.show(plot.x, plot.curves, "There is nothing of this in the range shown.");
    } catch (error) {
      if (own.signal.aborted) return;
      chart.show(undefined, [], "");
      replace(problem, explain(error));
    }
    chart.element.ariaBusy = "false";
  };
  /** @type {() => void} */
  const offer = () => {
    asking.abort();
    anyway.hidden = false;
    chart.show(undefined, [], "So long a range takes a while to draw.");
  };
  const anyway = button("Draw it", draw, { hidden: true });
  signal.addEventListener("abort", () => {
    asking.abort();
    clearTimeout(timer);
  });
  x.addEventListener("change", () => {
    if (x.value !== "cycle" && !has(y.value)) y.selectedIndex = 0;
    void draw();
  });
  y.addEventListener("change", () => {
    if (!has(y.value)) x.value = "cycle";
    void draw();
  });
  const filters = el("div", { class: "filters" }, labelled("Plot", y), labelled("against", x));
  /** @type {(shown?: Span) => void} */
  const limit = (shown) => {
    if (signal.aborted || (timer && `${shown}` === `${view}`)) return;
    view = shown;
    clearTimeout(timer);
    const share = view ? (view[1] - view[0]) / run.duration_s : 1;
    timer = setTimeout(has(y.value) && share * run.samples > MANY ? offer : draw, SETTLE);
  };
  const hint = el("span", { class: "hint" }, "over the range shown above");
  return { element: card("Diagram", hint, filters, problem, chart.element, anyway), limit };
}
