// Moving about in a strip chart, by pointer, button and key.

import { button, el } from "../dom.js";

/** Seconds: a few samples at the fastest poll. */
const NARROWEST = 0.02;

/**
 * Gives the buttons.
 * @param {import("./strip.js").Strip} strip
 * @param {() => number} length How long the run is.
 * @param {number | null} fracture
 * @param {(view: Span) => void} go
 * @returns {HTMLElement}
 */
export function zooming(strip, length, fracture, go) {
  const { canvas } = strip.surface;
  /** @type {(from: number, width: number) => void} */
  const show = (from, width) => {
    const kept = Math.max(NARROWEST, Math.min(width, length()));
    const start = Math.max(0, Math.min(from, length() - kept));
    go([start, start + kept]);
  };
  /** @type {(factor: number, about?: number) => void} */
  const zoom = (factor, about = (strip.view[0] + strip.view[1]) / 2) => {
    const [from, to] = strip.view;
    const kept = Math.max(factor, NARROWEST / (to - from));
    show(about - (about - from) * kept, (to - from) * kept);
  };
  /** @type {(share: number) => void} */
  const pan = (share) => {
    const [from, to] = strip.view;
    show(from + share * (to - from), to - from);
  };
  /** @type {[string, string, string[], () => void][]} Label, name, keys and action. */
  const moves = [
    ["←", "Earlier", ["ArrowLeft"], () => pan(-0.4)],
    ["→", "Later", ["ArrowRight"], () => pan(0.4)],
    ["+", "Zoom in", ["+", "=", "ArrowUp"], () => zoom(1 / 3)],
    ["−", "Zoom out", ["-", "ArrowDown"], () => zoom(3)],
    ["Whole run", "Whole run", ["0", "Home"], () => show(0, length())],
  ];
  if (fracture !== null) moves.push(["Fracture", "Fracture", ["f"], () => show(fracture - 4, 5)]);

  canvas.tabIndex = 0;
  canvas.classList.add("zoomable");
  canvas.addEventListener("keydown", (event) => {
    const move = moves.find(([, , keys]) => keys.includes(event.key));
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move[3]();
  });
  canvas.addEventListener("dblclick", () => show(0, length()));
  canvas.addEventListener("wheel", (event) => {
    // Until the chart has been clicked, the wheel still scrolls the page.
    if (!event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.7 : 1 / 0.7, strip.x.valueAt(event.offsetX));
  });

  /** @type {number | undefined} */
  let anchor;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    anchor = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", ({ offsetX }) => {
    if (anchor !== undefined)
      strip.selection = [Math.min(anchor, offsetX), Math.max(anchor, offsetX)];
  });
  for (const kind of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(kind, () => {
      const [left, right] = strip.selection ?? [0, 0];
      anchor = strip.selection = undefined;
      if (kind === "pointerup" && right - left > 6)
        show(strip.x.valueAt(left), strip.x.per(right - left));
      strip.surface.redraw();
    });
  }
  const buttons = moves.map(([label, name, , act]) =>
    button(label, act, { "aria-label": name, title: name }),
  );
  return el("div", { class: "tools" }, ...buttons);
}
