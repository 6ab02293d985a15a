// The strip chart: every channel in its lane, on one time axis.

import { el, refresh, write } from "../dom.js";
import { calendar, clock, elapsed, label, moment, number, sentence } from "../format.js";
import { ALARMING } from "../history/events.js";
import { ALARM, BOLD, GRID, INK, MUTED, Scale, Surface } from "./canvas.js";
import { decimalsOf, field, roundStep, rule, text, within } from "./canvas.js";
import { drawChannel, drawLegend, extent, isSetpoint, lanesOf } from "./lane.js";

const [LEFT, RIGHT, TOP, BOTTOM, LEGEND] = [54, 10, 16, 34, 19];
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
/** A lane spans at least this many counts, so that noise does not look like a signal. */
const LEAST_COUNTS = 60;
/** These have their place in the list of events, and are plain from the chart itself. */
const UNMARKED = ["started", "paused", "resumed", "finished"];
const KEY = "Dashed: setpoint. Hatched: pause. Point to read values.";

export class Strip {
  constructor() {
    /** @type {Series | undefined} */
    this.series = undefined;
    /** @type {Run | undefined} */
    this.run = undefined;
    /** @type {Span} */
    this.view = [0, 60];
    /** @type {Span | undefined} What is being dragged over, in pixels. */
    this.selection = undefined;
    /** @type {number | undefined} Where the pointer is, in pixels. */
    this.cursor = undefined;

    /** @type {Set<string>} */
    this.hidden = new Set();
    /** False where the rows of a file have no time. */
    this.timed = true;
    this.empty = "";
    this.x = new Scale(this.view, [0, 1]);
    this.surface = new Surface("Strip chart of all channels against time", this.paint.bind(this));
    this.toggles = el("div", { class: "toggles", role: "group", "aria-label": "Channels" });
    this.caption = el("p", { class: "caption" }, KEY);
    this.element = el("div", { class: "strip" }, this.surface.element, this.caption, this.toggles);
    for (const kind of ["pointermove", "pointerdown", "pointerleave"]) {
      this.surface.canvas.addEventListener(kind, (event) => {
        const pointer = /** @type {PointerEvent} */ (event);
        // A finger leaves as it lifts, which is when its owner wants to read.
        if (kind === "pointerleave" && pointer.pointerType === "touch") return;
        this.cursor = kind === "pointerleave" ? undefined : pointer.offsetX;
        this.surface.redraw();
      });
    }
  }

  /** @returns {number} How many stretches of time it can show. */
  get buckets() {
    return Math.max(400, this.surface.element.clientWidth - LEFT - RIGHT);
  }

  /**
   * @param {Run | undefined} run
   * @param {Series | undefined} series
   * @param {Span} view
   * @returns {void}
   */
  show(run, series, view) {
    Object.assign(this, { run, series, view });
    const measured = series?.channels.filter((channel) => !isSetpoint(channel)) ?? [];
    const names = measured.map((channel) => channel.name);
    refresh(this.toggles, names, () => measured.map((channel) => this.toggle(channel)));
    this.surface.redraw();
  }

  /**
   * @param {Plottable} channel
   * @returns {HTMLElement}
   */
  toggle(channel) {
    const box = el("input", { type: "checkbox", checked: !this.hidden.has(channel.name) });
    box.addEventListener("change", () => {
      this.hidden[box.checked ? "delete" : "add"](channel.name);
      this.surface.redraw();
    });
    return el("label", {}, box, channel.label);
  }

  /** @type {import("./canvas.js").Painter} */
  paint(pen, width, height) {
    const { series, view } = this;
    const x = (this.x = new Scale(view, [LEFT, width - RIGHT]));
    const whole = new Scale([0, 1], [height - BOTTOM, TOP]);
    const lanes = lanesOf(series?.channels ?? [], this.hidden);
    const [ticks, index] = [this.drawTime(pen, whole), this.pointedAt()];
    // The first lane is the load, which deserves more room.
    const share = (height - TOP - BOTTOM) / (lanes.length + 0.5);
    let top = TOP;
    for (const [place, lane] of series ? lanes.entries() : []) {
      if (!series) break;
      const bottom = top + share * (place ? 1 : 1.5);
      const least = LEAST_COUNTS * Math.max(...lane.channels.map((channel) => channel.resolution));
      const y = Scale.around(extent(lane, series, view), [bottom, top + LEGEND], least);
      field(pen, x, y, Math.min(26, (y.start - y.end) / 4));
      within(pen, x, y, () => {
        for (const tick of ticks) rule(pen, GRID, [tick, tick], [y.end, y.start]);
        for (const pause of series.pauses) hatch(pen, [x.at(pause[0]), x.at(pause[1])], y);
        for (const event of this.marks()) {
          const style = ALARMING.includes(event.kind) ? ALARM : "#a9b1b9";
          rule(pen, style, [x.at(event.time_s), x.at(event.time_s)], [y.end, y.start]);
        }
        const ordered = [...lane.channels].sort((a, b) => +isSetpoint(b) - +isSetpoint(a));
        for (const channel of ordered) drawChannel(pen, series, channel, x, y);
      });
      drawLegend(pen, lane, [LEFT, top + LEGEND / 2 + 2], index);
      top = bottom;
    }
    if (!series?.from_s.length) {
      const words = series ? "No samples were kept here." : this.empty;
      text(pen, words, [(x.start + x.end) / 2, height / 2], { align: "center", font: BOLD });
    }
    this.drawMarks(pen);
    within(pen, x, whole, () => {
      const { cursor, selection } = this;
      if (cursor !== undefined) rule(pen, MUTED, [cursor, cursor], [whole.end, whole.start]);
      if (selection) rule(pen, "#0b5fb526", selection, [whole.end, whole.start]);
    });
    write(this.caption, this.describe(index));
  }

  /** @returns {RunEvent[]} */
  marks() {
    const [from, to] = this.view;
    const events = this.series?.events ?? [];
    return events.filter((e) => !UNMARKED.includes(e.kind) && e.time_s >= from && e.time_s <= to);
  }

  /**
   * Names what is marked, the gravest first, as far as there is room.
   * @param {CanvasRenderingContext2D} pen
   * @returns {void}
   */
  drawMarks(pen) {
    const { x, view } = this;
    /** @type {(kind: string) => number} */
    const rank = (kind) =>
      kind === "fracture" ? 3 : ALARMING.includes(kind) ? 2 : +(kind !== "step");
    const pauses = (this.series?.pauses ?? []).filter(
      ([from, to]) => to > view[0] && from < view[1],
    );
    const marks = [
      ...pauses.map(([from]) => ({ kind: "pause", time_s: Math.max(from, view[0]), message: "" })),
      ...this.marks(),
    ];
    /** @type {Span[]} */
    const taken = [];
    for (const { kind, time_s, message } of marks.sort((a, b) => rank(b.kind) - rank(a.kind))) {
      const name = /^Step [\d.]*\d/.exec(message)?.[0] ?? label(kind.replace("-", " "));
      pen.font = BOLD;
      const [at, size] = [x.at(time_s), pen.measureText(`▾ ${name}`).width];
      const flipped = at + size > x.end + RIGHT;
      const left = flipped ? at + 4 - size : at - 4;
      if (taken.some(([from, to]) => left < to + 4 && left + size > from - 4)) continue;
      taken.push([left, left + size]);
      const look = ALARMING.includes(kind) ? { style: ALARM, font: BOLD } : {};
      if (flipped) text(pen, `${name} ▾`, [at + 4, 8], { ...look, align: "right" });
      else text(pen, `▾ ${name}`, [left, 8], look);
    }
  }

  /**
   * The time into the run, with the time of day below it.
   * @param {CanvasRenderingContext2D} pen
   * @param {Scale} y
   * @returns {number[]} Where its ticks are.
   */
  drawTime(pen, y) {
    const { x, run, timed } = this;
    const least = x.per(84);
    const step = !timed
      ? roundStep(Math.max(1, least))
      : least < 0.5
        ? roundStep(least)
        : (STEPS.find((step) => step >= least) ?? 86400 * roundStep(Math.max(1, least / 86400)));
    if (!run) return [];
    const dated = timed && run.origin !== "imported";
    return x.multiples(step).map((time) => {
      const [at, date] = [x.at(time), moment(run, time)];
      if (at > x.end - 24) return at;
      const align = "center";
      const into = timed ? elapsed(time, decimalsOf(step)) : `row ${number(time)}`;
      text(pen, into, [at, y.start + 12], { align, style: INK });
      const weekday = step >= 3600 ? `${date.toDateString().slice(0, 3)} ` : "";
      if (dated) text(pen, weekday + clock(date, step < 60), [at, y.start + 26], { align });
      return at;
    });
  }

  /** @returns {number} The stretch nearest to the pointer, or -1. */
  pointedAt() {
    const { series, cursor, x } = this;
    if (!series || cursor === undefined) return -1;
    let [nearest, best] = [-1, 40];
    series.from_s.forEach((from, index) => {
      const distance = Math.max(x.at(from) - cursor, cursor - x.at(series.to_s[index] ?? from), 0);
      if (distance < best) [nearest, best] = [index, distance];
    });
    return nearest;
  }

  /**
   * @param {number} index
   * @returns {string}
   */
  describe(index) {
    const { run, cursor, x } = this;
    if (!run || cursor === undefined) return KEY;
    const time = this.series?.from_s[index] ?? x.valueAt(cursor);
    if (!this.timed) return `Row ${number(time)}`;
    const date = moment(run, time);
    const wall = run.origin === "imported" ? "" : ` (${calendar(date)}, ${clock(date, true)})`;
    const near = this.series?.events.filter((event) => Math.abs(x.at(event.time_s) - cursor) < 5);
    const said = near?.map((event) => sentence(event.message)).join(" ") ?? "";
    return `${elapsed(time, 3)}${wall} ${said}`;
  }
}

/** @type {(pen: CanvasRenderingContext2D, across: Span, y: Scale) => void} */
function hatch(pen, [from, to], y) {
  const [left, height] = [Math.max(from, 0), y.start - y.end];
  const right = Math.max(Math.min(to, pen.canvas.width), left + 1);
  if (to < 0) return;
  pen.save();
  pen.beginPath();
  pen.rect(left, y.end, right - left, height);
  pen.clip();
  rule(pen, "#59626b1f", [left, right], [y.end, y.start]);
  pen.beginPath();
  for (let at = left - height; at < right; at += 8) {
    pen.moveTo(at, y.start);
    pen.lineTo(at + height, y.end);
  }
  Object.assign(pen, { strokeStyle: "#59626b40", lineWidth: 1 }).stroke();
  pen.restore();
}
