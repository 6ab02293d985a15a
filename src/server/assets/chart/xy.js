// Curves against any one quantity.

import { BOLD, GRID, INK, Scale, Surface, colour } from "./canvas.js";
import { field, rule, text, trace, widen, within } from "./canvas.js";
import { isSetpoint } from "./lane.js";

const [LEFT, RIGHT, BOTTOM, LEGEND] = [54, 14, 36, 22];
/** With no more points than this, each is marked. */
const FEW = 40;

/** @type {(of: Plottable) => string} */
const heading = ({ label, unit }) => (unit ? `${label} (${unit})` : label);

export class XY {
  /** @param {string} description */
  constructor(description) {
    /** @type {Plottable | undefined} */
    this.across = undefined;
    /** @type {Curve[]} */
    this.curves = [];
    this.empty = "";
    /** The narrowest range upwards, as a share of the values, so that scatter looks like scatter. */
    this.steady = 0;
    this.surface = new Surface(description, this.paint.bind(this));
    this.element = this.surface.element;
  }

  /**
   * Curves of different units get a lane each.
   * @param {Plottable | undefined} across
   * @param {Curve[]} curves
   * @param {string} empty What to say if there is no point.
   * @returns {void}
   */
  show(across, curves, empty) {
    Object.assign(this, { across, curves: curves.filter((c) => c.points.length), empty });
    this.surface.redraw();
  }

  /** @type {import("./canvas.js").Painter} */
  paint(pen, width, height) {
    const { across, curves } = this;
    if (!across || !curves.length) {
      text(pen, this.empty, [width / 2, height / 2], { align: "center" });
      return;
    }
    const counted = across.name === "cycle";
    const x = Scale.around(range(curves, 0), [LEFT, width - RIGHT], counted ? 2 : 0);
    const ticks = x.ticks(64, counted ? 1 : undefined);
    const units = [...new Set(curves.map((curve) => curve.unit))];
    const share = (height - BOTTOM) / units.length;
    units.forEach((unit, place) => {
      const own = curves.filter((curve) => curve.unit === unit);
      const values = range(own, 1);
      const least = this.steady * Math.max(...values.map(Math.abs));
      const y = Scale.around(values, [(place + 1) * share, place * share + LEGEND], least);
      field(pen, x, y, Math.min(30, (y.start - y.end) / 4));
      within(pen, x, y, () => {
        for (const [value] of ticks) rule(pen, GRID, [x.at(value), x.at(value)], [y.end, y.start]);
        const ordered = [...own].sort((a, b) => +isSetpoint(b) - +isSetpoint(a));
        for (const curve of ordered) draw(pen, curve, x, y, counted);
      });
      let left = LEFT;
      const named = new Map(own.filter((c) => !isSetpoint(c)).map((c) => [c.label, c.name]));
      for (const [words, name] of named) {
        left += text(pen, words, [left, y.end - 9], { style: colour(name), font: BOLD }) + 8;
      }
      text(pen, unit, [left, y.end - 9]);
    });
    for (const [value, words] of ticks) {
      text(pen, words, [x.at(value), height - BOTTOM + 11], { align: "center" });
    }
    text(pen, heading(across), [(x.start + x.end) / 2, height - 8], {
      align: "center",
      style: INK,
    });
  }
}

/** @type {(curves: Curve[], axis: 0 | 1) => Span} */
function range(curves, axis) {
  /** @type {Span} */
  const found = [Infinity, -Infinity];
  for (const curve of curves) for (const point of curve.points) widen(found, point?.[axis]);
  return found;
}

/** @type {(pen: CanvasRenderingContext2D, curve: Curve, x: Scale, y: Scale, dots: boolean) => void} */
function draw(pen, curve, x, y, dots) {
  const setpoint = isSetpoint(curve);
  pen.strokeStyle = pen.fillStyle = setpoint ? INK : colour(curve.name);
  pen.globalAlpha = curve.faint ? 0.35 : 1;
  pen.setLineDash(setpoint ? [4, 3] : []);
  const path = new Path2D();
  let down = false;
  for (const point of curve.points) {
    if (point) {
      const [across, up] = [x.at(point[0]), y.at(point[1])];
      path[down ? "lineTo" : "moveTo"](across, up);
      if (dots && curve.points.length <= FEW) pen.fillRect(across - 2, up - 2, 4, 4);
    }
    down = point !== null;
  }
  trace(pen, path, !setpoint);
}
