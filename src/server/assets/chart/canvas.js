// What the charts share: a sharp canvas, scales and colours.

import { el } from "../dom.js";
import { number } from "../format.js";

export const INK = "#1e2328";
export const MUTED = "#59626b";
export const GRID = "#e4e7ea";
export const FRAME = "#b9c0c7";
export const ALARM = "#b3261e";
const FAMILY = "system-ui, sans-serif";
export const FONT = `12px ${FAMILY}`;
export const BOLD = `600 12px ${FAMILY}`;

const COLOURS = new Map([
  ["force", "#0b5fb5"],
  ["stroke", "#0a7a55"],
  ["torque", "#8440ad"],
  ["temperature", "#c24e00"],
  ["p1", "#00788f"],
  ["p2", "#8a6500"],
  ["twist", "#b02f6d"],
]);
/** For other channels, in the order in which they are met. */
const FURTHER = ["#4f46b8", "#5c7300", "#86492b", "#2f6f73", "#7d3c98"];

/**
 * A channel has one colour wherever it is drawn.
 * @type {(name: string) => string}
 */
export function colour(name) {
  const own = name.replace(/_(set|min|max)$/, "");
  const found = COLOURS.get(own) ?? FURTHER[COLOURS.size % FURTHER.length] ?? INK;
  COLOURS.set(own, found);
  return found;
}

/** @typedef {(pen: CanvasRenderingContext2D, width: number, height: number) => void} Painter */

export class Surface {
  /**
   * @param {string} description
   * @param {Painter} paint
   */
  constructor(description, paint) {
    this.canvas = el("canvas", { role: "img", "aria-label": description });
    this.element = el("div", { class: "surface" }, this.canvas);
    this.paint = paint;
    this.due = false;
    new ResizeObserver(() => this.redraw()).observe(this.element);
  }

  /** @returns {void} */
  redraw() {
    if (this.due) return;
    this.due = true;
    requestAnimationFrame(() => {
      this.due = false;
      const { clientWidth: width, clientHeight: height } = this.element;
      // This has the processor draw it, which beats an emulated or feeble graphics card.
      const pen = this.canvas.getContext("2d", { willReadFrequently: true });
      if (!pen || !width || !height) return;
      const [wide, high] = [width, height].map((size) => Math.round(size * devicePixelRatio));
      if (this.canvas.width !== wide || this.canvas.height !== high) {
        Object.assign(this.canvas, { width: wide, height: high });
      }
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      pen.clearRect(0, 0, width, height);
      pen.lineJoin = "bevel";
      pen.textBaseline = "middle";
      this.paint(pen, width, height);
    });
  }
}

export class Scale {
  /**
   * @param {Span} values
   * @param {Span} pixels
   */
  constructor([low, high], [start, end]) {
    this.low = low;
    this.high = high;
    this.start = start;
    this.end = end;
  }

  /**
   * A scale with some air around its values.
   * @param {Span} values
   * @param {Span} pixels
   * @param {number} least The narrowest range, so that noise does not look like a signal.
   * @returns {Scale}
   */
  static around([low, high], pixels, least = 0) {
    if (!(low <= high)) return new Scale([0, 1], pixels);
    const range = Math.max(high - low, least) || Math.abs(high) * 0.02 || 1;
    const middle = (low + high) / 2;
    return new Scale([middle - 0.56 * range, middle + 0.56 * range], pixels);
  }

  /**
   * @param {number} value
   * @returns {number}
   */
  at(value) {
    return this.start + ((value - this.low) / (this.high - this.low)) * (this.end - this.start);
  }

  /**
   * @param {number} pixel
   * @returns {number}
   */
  valueAt(pixel) {
    return this.low + ((pixel - this.start) / (this.end - this.start)) * (this.high - this.low);
  }

  /**
   * The values to a distance in pixels.
   * @param {number} pixels
   * @returns {number}
   */
  per(pixels) {
    return ((this.high - this.low) * pixels) / Math.max(1, Math.abs(this.end - this.start));
  }

  /**
   * @param {number} step
   * @returns {number[]}
   */
  multiples(step) {
    const first = Math.ceil(this.low / step);
    const count = Math.min(200, Math.floor(this.high / step) - first + 1);
    return Array.from({ length: Math.max(0, count) }, (_, index) => (first + index) * step);
  }

  /**
   * Round values with their texts.
   * @param {number} apart The least distance between them in pixels.
   * @param {number} finest
   * @returns {[number, string][]}
   */
  ticks(apart, finest = 1e-9) {
    const step = roundStep(Math.max(this.per(apart), finest));
    return this.multiples(step).map((value) => [value, number(value, decimalsOf(step))]);
  }
}

/** @type {(least: number) => number} */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
}

/** @type {(step: number) => number} */
export function decimalsOf(step) {
  return Math.min(9, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
}

/** @type {(range: Span, value: number | null | undefined) => void} */
export function widen(range, value) {
  if (value == null) return;
  range[0] = Math.min(range[0], value);
  range[1] = Math.max(range[1], value);
}

/**
 * A hairline along one of the axes.
 * @type {(pen: CanvasRenderingContext2D, style: string, x: Span, y: Span) => void}
 */
export function rule(pen, style, [left, right], [top, bottom]) {
  pen.fillStyle = style;
  pen.fillRect(Math.round(left), Math.round(top), right - left || 1, bottom - top || 1);
}

/**
 * Strokes a curve. Without a graphics card, two hairlines take a fraction of one wider line's time.
 * @type {(pen: CanvasRenderingContext2D, path: Path2D, bold: boolean) => void}
 */
export function trace(pen, path, bold) {
  pen.lineWidth = 1;
  for (const shift of bold ? [-0.3, 0.3] : [0]) {
    pen.translate(shift, shift);
    pen.stroke(path);
    pen.translate(-shift, -shift);
  }
}

/**
 * Gives the width of the text.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} words
 * @param {[number, number]} place
 * @param {{ style?: string, align?: CanvasTextAlign, font?: string }} look
 * @returns {number}
 */
export function text(pen, words, [x, y], { style = MUTED, align = "left", font = FONT } = {}) {
  Object.assign(pen, { fillStyle: style, textAlign: align, font });
  pen.fillText(words, x, y);
  return pen.measureText(words).width;
}

/**
 * A white field with its horizontal grid, and its values on the left.
 * @type {(pen: CanvasRenderingContext2D, x: Scale, y: Scale, apart: number) => void}
 */
export function field(pen, x, y, apart) {
  pen.fillStyle = "#fff";
  pen.fillRect(x.start, y.end, x.end - x.start, y.start - y.end);
  for (const [value, words] of y.ticks(Math.max(12, apart))) {
    rule(pen, GRID, [x.start, x.end], [y.at(value), y.at(value)]);
    text(pen, words, [x.start - 6, y.at(value)], { align: "right" });
  }
  rule(pen, FRAME, [x.start, x.start], [y.end, y.start]);
  rule(pen, FRAME, [x.start, x.end], [y.start, y.start]);
}

/** @type {(pen: CanvasRenderingContext2D, x: Scale, y: Scale, draw: () => void) => void} */
export function within(pen, x, y, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(x.start, y.end, x.end - x.start, y.start - y.end);
  pen.clip();
  draw();
  pen.restore();
}
