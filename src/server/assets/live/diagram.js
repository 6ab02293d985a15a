// The block diagram of the rig. It shows only the parts that the rig file names.

import { colour } from "../chart/canvas.js";
import { svg, write } from "../dom.js";
import { MISSING, label, reading } from "../format.js";

const [WIDTH, MIDDLE, BOX] = [440, 220, 150];
const [LEFT, RIGHT] = [1, WIDTH - BOX - 1];
/** The cylinder's top, and its height. */
const [CYLINDER, BARREL] = [296, 124];
const PLACED = ["torque", "twist", "temperature", "force", "stroke", "p1", "p2"];

/** @type {(x: number, y: number, width: number, height: number, kind: string) => SVGElement} */
const block = (x, y, width, height, kind) =>
  svg("rect", { x, y, width, height, rx: 2, class: kind });

/** @type {(y: number, width: number, height: number, kind: string) => SVGElement} */
const centred = (y, width, height, kind) => block(MIDDLE - width / 2, y, width, height, kind);

/** @type {(x: number, y: number, kind: string, words?: string) => SVGElement} */
const words = (x, y, kind, words) => svg("text", { x, y, class: kind }, words);

class Drawing {
  /** @param {Rig} rig */
  constructor(rig) {
    this.rig = rig;
    this.root = svg("svg", {
      class: "diagram",
      role: "group",
      "aria-label": "Block diagram of the rig",
    });
    /** @type {((status: Status) => void)[]} */
    this.updates = [];
  }

  /**
   * @param {string} name
   * @returns {Rig["channels"][number] | undefined}
   */
  channel(name) {
    return this.rig.channels.find((channel) => channel.name === name);
  }

  /**
   * A line from a box to the part that it belongs to.
   * @param {number} x
   * @param {number} y
   * @param {number} reach How far from the middle the part ends.
   * @returns {void}
   */
  leader(x, y, reach) {
    const d = x === LEFT ? `M${x + BOX} ${y}H${MIDDLE - reach}` : `M${x} ${y}H${MIDDLE + reach}`;
    this.root.prepend(svg("path", { d, class: "leader" }));
  }

  /**
   * A channel's actual value with its setpoint.
   * @param {string} name
   * @param {[number, number]} place
   * @param {number} [reach]
   * @param {string} title
   * @returns {void}
   */
  gauge(name, [x, y], reach, title = label(name)) {
    const unit = this.channel(name)?.unit;
    if (unit === undefined) return;
    const [value, set] = [words(x + 10, y + 41, "value"), words(x + 10, y + 57, "set")];
    const key = svg("rect", { x, y, width: 4, height: 64, fill: colour(name), class: "key" });
    const [head, tail] = [
      words(x + 10, y + 17, "name", title),
      words(x + BOX - 7, y + 17, "unit", unit),
    ];
    this.root.append(
      svg("g", { "data-channel": name }, block(x, y, BOX, 64, "box"), key, head, value, tail, set),
    );
    if (reach) this.leader(x, y + 32, reach);
    this.updates.push(({ channels }) => {
      const now = channels.find((channel) => channel.name === name);
      write(value, reading(now?.value, unit));
      write(set, now?.setpoint == null ? "" : `set ${reading(now.setpoint, unit)}`);
    });
  }

  /**
   * Something that is on or off, in a word and in its shade.
   * @param {string} title
   * @param {[number, number, number]} place
   * @param {(status: Status) => [string, boolean]} state
   * @param {SVGElement} [part]
   * @returns {void}
   */
  chip(title, [x, y, reach], state, part) {
    const word = words(x + BOX - 7, y + 18, "unit word");
    const group = svg(
      "g",
      {},
      block(x, y, BOX, 26, "box"),
      words(x + 10, y + 18, "name", title),
      word,
    );
    this.root.append(...(part ? [part] : []), group);
    this.leader(x, y + 13, reach);
    this.updates.push((status) => {
      const [text, on] = state(status);
      write(word, text);
      for (const element of [group, part]) element?.classList.toggle("on", on);
    });
  }

  /**
   * @param {string} name
   * @param {string} title
   * @param {[number, number, number]} place
   * @param {SVGElement} [part]
   * @returns {void}
   */
  output(name, title, place, part) {
    if (!this.rig.outputs.includes(name)) return;
    const [yes, no] = name === "drain" ? ["open", "shut"] : ["on", "off"];
    /** @type {(status: Status) => [string, boolean]} */
    const state = ({ outputs: { [name]: on } }) => [on == null ? MISSING : on ? yes : no, !!on];
    this.chip(title, place, state, part);
  }

  /** @returns {void} */
  loadPath() {
    const broken = svg("path", { d: `M${MIDDLE - 16} 168l8 5 8-8 8 8 8-5`, class: "break" });
    this.root.append(centred(1, 120, 12, "steel"), centred(13, 14, 60, "steel"));
    this.root.append(centred(86, 24, 172, "specimen"), broken);
    this.root.append(centred(70, 52, 18, "steel"), centred(256, 52, 18, "steel"));
    this.updates.push(({ run }) => broken.classList.toggle("shown", run?.outcome === "fractured"));
    if (this.rig.flags.includes("clamps_closed")) {
      this.chip("Clamps", [RIGHT, 72, 26], ({ flags: { clamps_closed: closed } }) => [
        closed == null ? MISSING : closed ? "closed" : "open",
        false,
      ]);
    }
    if (this.channel("torque")) {
      this.root.append(centred(22, 88, 36, "part"), words(MIDDLE, 37, "part-name", "Torsion"));
      this.root.append(words(MIDDLE, 51, "part-name", "drive"));
    }
    this.gauge("torque", [LEFT, 1], 44);
    this.gauge("twist", [RIGHT, 1], this.channel("torque") ? 44 : 7);
    this.gauge("force", [LEFT, 218], 12);
    this.root.append(words(RIGHT + 10, 252, "name", "Specimen"));
    this.leader(RIGHT, 247, 12);
  }

  /** @returns {void} */
  heating() {
    const { outputs } = this.rig;
    if (["spray", "flood", "drain"].some((name) => outputs.includes(name))) {
      this.root.prepend(centred(104, 92, 128, "jacket"));
    }
    const turns = [0, 1, 2, 3, 4].map((turn) => `M${MIDDLE - 22} ${138 + 15 * turn}l44 -7`);
    const coil = svg("path", { d: turns.join(""), class: "coil" });
    if (!outputs.includes("heater") && this.rig.axes.includes("temperature"))
      this.root.append(coil);
    this.gauge("temperature", [LEFT, 92], 12);
    this.output("heater", "Heating coil", [LEFT, 170, 22], coil);
    const jets = svg("path", {
      d: `M${MIDDLE + 45} 123l-18 -8m18 8h-20m20 0l-18 8`,
      class: "water",
    });
    this.output("spray", "Spray", [RIGHT, 110, 46], jets);
    const waves = `M${MIDDLE + 45} 161q-5 -6 -10 0t-10 0m20 8q-5 -6 -10 0t-10 0`;
    this.output("flood", "Flood pump", [RIGHT, 152, 46], svg("path", { d: waves, class: "water" }));
    const valve = svg("path", { d: `M${MIDDLE + 49} 207v14l16 -14v14z`, class: "valve" });
    this.output("drain", "Drain", [RIGHT, 201, 46], valve);
  }

  /** @returns {void} */
  cylinder() {
    const [rod, piston] = [centred(274, 20, 0, "steel"), centred(0, 84, 12, "piston")];
    this.root.append(centred(CYLINDER, 88, BARREL, "part"), rod, piston);
    if (this.channel("p1")) this.root.append(words(MIDDLE - 27, CYLINDER + 17, "part-name", "P1"));
    if (this.channel("p2"))
      this.root.append(words(MIDDLE - 27, CYLINDER + BARREL - 8, "part-name", "P2"));
    const { min, max } = this.channel("stroke") ?? {};
    const travel = Math.max(Math.abs(min ?? 0), Math.abs(max ?? 0)) || Infinity;
    this.updates.push(({ channels }) => {
      const stroke = channels.find((channel) => channel.name === "stroke")?.value ?? 0;
      const y = CYLINDER + BARREL / 2 - 6 + 34 * Math.max(-1, Math.min(1, stroke / travel));
      piston.setAttribute("y", y.toFixed(0));
      rod.setAttribute("height", (y - 274).toFixed(0));
    });
    this.gauge("p1", [LEFT, 288], 44, "P1, pulls");
    this.gauge("p2", [LEFT, 358], 44, "P2, pushes");
    this.gauge("stroke", [RIGHT, 288], 44);
    if (this.rig.axes.length)
      this.chip("Control", [RIGHT, 377, 44], ({ mode }) => [mode ?? "idle", false]);
  }
}

/** @type {(rig: Rig) => Panel} */
export function diagram(rig) {
  const drawing = new Drawing(rig);
  drawing.loadPath();
  drawing.heating();
  drawing.cylinder();
  const others = rig.channels.filter((channel) => !PLACED.includes(channel.name));
  others.forEach(({ name }, index) => {
    drawing.gauge(name, [index % 2 ? RIGHT : LEFT, 434 + 70 * Math.floor(index / 2)]);
  });
  drawing.root.setAttribute("viewBox", `0 0 ${WIDTH} ${424 + 74 * Math.ceil(others.length / 2)}`);
  return {
    element: drawing.root,
    update: (status) => drawing.updates.forEach((each) => each(status)),
  };
}
