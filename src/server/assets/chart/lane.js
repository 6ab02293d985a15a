// One lane of the strip chart: the channels that share a unit.

import { reading } from "../format.js";
import { BOLD, INK, colour, text, trace, widen } from "./canvas.js";

/** @typedef {import("./canvas.js").Scale} Scale */
/** @typedef {{ unit: string, channels: Extremes[] }} Lane */

/** @typedef {[number, number, number]} Column Across, the least and the greatest, in pixels. */

/** Samples further apart than this many pixels are shown as dots too. */
const SPARSE = 7;

/** @type {(channel: Plottable) => boolean} */
export const isSetpoint = (channel) => channel.name.endsWith("_set");

/** @type {(channels: Extremes[], hidden: Set<string>) => Lane[]} */
export function lanesOf(channels, hidden) {
  const shown = channels.filter((channel) => !hidden.has(channel.name.replace(/_set$/, "")));
  return [...new Set(shown.map((channel) => channel.unit))].map((unit) => ({
    unit,
    channels: shown.filter((channel) => channel.unit === unit),
  }));
}

/** @type {(lane: Lane, series: Series, view: Span) => Span} */
export function extent(lane, series, [from, to]) {
  /** @type {Span} */
  const range = [Infinity, -Infinity];
  series.from_s.forEach((start, index) => {
    if (start > to || (series.to_s[index] ?? start) < from) return;
    for (const channel of lane.channels) {
      widen(range, channel.min[index]);
      widen(range, channel.max[index]);
    }
  });
  return range;
}

/**
 * Of each stretch that is level to within a pixel, only the two ends.
 * @type {(piece: Column[]) => Column[]}
 */
function withoutFlats(piece) {
  /** @type {Column | undefined} */
  let kept;
  /** @type {(column?: Column) => boolean} */
  const level = (column) =>
    !!kept &&
    !!column &&
    Math.abs(column[1] - kept[1]) < 0.7 &&
    Math.abs(column[2] - kept[2]) < 0.7;
  return piece.filter((column, index) => {
    if (level(column) && level(piece[index + 1])) return false;
    kept = column;
    return true;
  });
}

/**
 * Draws a channel as the band between its least and greatest values, which close up is a line.
 * @type {(pen: CanvasRenderingContext2D, series: Series, channel: Extremes, x: Scale, y: Scale) => void}
 */
export function drawChannel(pen, series, channel, x, y) {
  const [setpoint, gaps] = [isSetpoint(channel), new Set(series.gaps)];
  pen.strokeStyle = pen.fillStyle = setpoint ? INK : colour(channel.name);

  pen.setLineDash(setpoint ? [4, 3] : []);
  /** @type {Column[]} */
  let piece = [];
  /** @type {() => void} */
  const finish = () => {
    const [first, last] = [piece[0], piece.at(-1)];
    if (!first || !last) return;
    const [lower, upper] = [new Path2D(), new Path2D()];
    pen.globalAlpha = 0.45;
    const corners = withoutFlats(piece);
    corners.forEach(([across, low, high], index) => {
      lower.lineTo(across, low);
      upper.lineTo(across, high);
      if (setpoint || low - high <= 1) return;
      // Whole columns of pixels fill far faster than the outline of a noisy band.
      const [left = 0, right = 0] = [index - 1, index + 1].map((beside) =>
        Math.round((across + (corners[beside]?.[0] ?? across)) / 2),
      );
      pen.fillRect(left, high, right - left, low - high);
    });
    pen.globalAlpha = setpoint ? 0.75 : 1;
    const thick = piece.some(([, low, high]) => low - high > 1);
    for (const edge of thick ? [upper, lower] : [upper]) trace(pen, edge, !setpoint);
    pen.globalAlpha = 1;
    const sparse = piece.length === 1 || (last[0] - first[0]) / piece.length > SPARSE;
    for (const [across, low, high] of sparse && !setpoint ? piece : []) {
      if (low === high || piece.length === 1) pen.fillRect(across - 2, high - 2, 4, low - high + 4);
    }
    piece = [];
  };
  series.from_s.forEach((from, index) => {
    const [low, high, to] = [channel.min[index], channel.max[index], series.to_s[index] ?? from];
    if (low == null || high == null || gaps.has(index)) finish();
    if (low == null || high == null) return;
    const ends = x.at(to) - x.at(from) > 2 ? [from, to] : [(from + to) / 2];
    for (const time of ends) piece.push([x.at(time), y.at(low), y.at(high)]);
  });
  finish();
  pen.setLineDash([]);
}

/**
 * Names each curve, with its value in the stretch that is pointed at.
 * @type {(pen: CanvasRenderingContext2D, lane: Lane, place: [number, number], index: number) => void}
 */
export function drawLegend(pen, lane, [left, middle], index) {
  /** @type {(channel: Extremes) => string} */
  const value = ({ min, max }) =>
    [...new Set([min[index], max[index]].map((end) => reading(end, lane.unit)))].join(" to ");
  for (const channel of lane.channels.filter((channel) => !isSetpoint(channel))) {
    const style = colour(channel.name);
    left += text(pen, channel.label, [left, middle], { style, font: BOLD }) + 5;
    const words = index < 0 ? lane.unit : `${value(channel)} ${lane.unit}`;
    left += text(pen, words, [left, middle], index < 0 ? {} : { style: INK }) + 14;
    const set = lane.channels.find((other) => other.name === `${channel.name}_set`);
    if (set?.min[index] != null) left += text(pen, `set ${value(set)}`, [left - 6, middle]) + 12;
  }
}
