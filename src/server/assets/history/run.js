// One run: its summary, its chart at any zoom, its events and its files.

import { explain, get } from "../api.js";
import { Strip } from "../chart/strip.js";
import { zooming } from "../chart/zoom.js";
import { card, el, replace, write } from "../dom.js";
import { elapsed } from "../format.js";
import { summary } from "../live/summary.js";
import { downloads } from "./downloads.js";
import { eventList } from "./events.js";
import { plotter } from "./plotter.js";

const MOST_EVENTS = 1000;
/** Milliseconds after which the old data are stretched to fit a view that has not come yet. */
const SLOW = 200;

/** @type {(run: RunDetails) => HTMLElement | null} */
function programme({ programme_text, parameters }) {
  const values = Object.entries(parameters).map(([name, value]) => `${name} = ${value}`);
  if (!programme_text) return null;
  return el(
    "details",
    { class: "card" },
    el("summary", {}, "The programme, as it was run"),
    values.length > 0 && el("p", {}, `With ${values.join(", ")}`),
    el("pre", { tabindex: 0 }, programme_text),
  );
}

/** @type {(rig: Rig, signal: AbortSignal, name: string) => Promise<Panel>} */
export async function runView(_rig, signal, name) {
  /** @type {RunDetails} */
  let run = await get(`runs/${encodeURIComponent(name)}`, {}, signal);
  const path = `runs/${run.run}`;
  const strip = Object.assign(new Strip(), { timed: run.timed, empty: "Fetching the record…" });
  const head = el("section", { class: "card headline", "aria-label": "Summary" });
  const [problem, range] = [
    el("div", { class: "problem", role: "alert" }),
    el("p", { class: "hint" }),
  ];
  const [plot, files] = [plotter(run, signal), downloads(run)];
  const length = () => Math.max(run.duration_s, 0.1);
  let [fetching, whole, stopgap] = [false, true, 0];

  /**
   * One request at a time, for the latest view.
   * @type {() => Promise<void>}
   */
  const load = async () => {
    if (fetching) return;
    const { view } = strip;
    fetching = true;
    strip.element.ariaBusy = "true";
    try {
      const air = (view[1] - view[0]) / 50;
      const query = { from: view[0] - air, to: view[1] + air, buckets: strip.buckets };
      /** @type {Series} */
      const series = await get(`${path}/series`, query, signal);
      strip.show(run, series, strip.view);
      replace(problem);
    } catch (error) {
      replace(problem, explain(error));
    }
    fetching = false;
    if (strip.view !== view && !signal.aborted) return load();
    strip.element.ariaBusy = "false";
    plot.limit(whole ? undefined : view);
  };
  /** @type {(view: Span) => void} */
  const go = (view) => {
    whole = view[0] <= 0 && view[1] >= length();
    const ends = view.map((time) => elapsed(time, view[1] - view[0] < 20 ? 2 : 0)).join(" to ");
    write(
      range,
      `${whole ? "The whole run" : ends}. Drag across the chart to zoom in; the arrow keys also move it.`,
    );
    strip.view = view;
    clearTimeout(stopgap);
    stopgap = setTimeout(() => fetching && strip.surface.redraw(), SLOW);
    files.limit(whole ? undefined : view);
    void load();
  };
  const events = eventList((time) => {
    const middle = Math.min(time, length());
    go([Math.max(0, middle - 20), Math.min(length(), middle + 10)]);
    strip.element.scrollIntoView({ block: "center" });
  });
  /** @type {() => Promise<void>} */
  const show = async () => {
    head.dataset.state = run.outcome ?? run.state;
    replace(head, ...summary(run));
    if (whole) go([0, length()]);
    events.show(await get(`${path}/events`, { limit: MOST_EVENTS }, signal));
  };
  const chart = card(
    "Strip chart",
    zooming(strip, length, run.fracture_s, go),
    range,
    problem,
    strip.element,
  );
  chart.classList.add("recorder", "tall");
  const element = el(
    "div",
    { class: "stack" },
    head,
    chart,
    el(
      "div",
      { class: "lower" },
      plot.element,
      files.element,
      card("Events", null, events.element),
    ),
    programme(run),
  );
  // Once it is on the page, the chart knows its width.
  requestAnimationFrame(() => show().catch((error) => replace(problem, explain(error))));

  /** @type {(status: Status) => void} */
  const update = ({ run: now }) => {
    if (now?.run !== run.run) return;
    if (now.state === run.state && now.duration_s - run.duration_s < Math.max(5, length() / 100))
      return;
    run = { ...run, ...now };
    show().catch((error) => replace(problem, explain(error)));
  };
  return { element, update };
}
