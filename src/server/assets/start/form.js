// The forms for the rig's three kinds of test.

import { el } from "../dom.js";
import { capital, number } from "../format.js";
import { UNITS, field, filled, group } from "./fields.js";

/** @typedef {import("./fields.js").Field} Field */

/** Each kind's name, what it does, and the axes that it needs. */
export const KINDS = /** @type {const} */ ([
  ["hold", "Hold", "Reach a force, and hold it.", ["force"]],
  ["pulsate", "Pulsate", "Reach a force, then cycle it.", ["force"]],
  [
    "thermal",
    "Temperature cycles",
    "Heat and cool at a fixed length.",
    ["force", "stroke", "temperature"],
  ],
]);

const GRADES = "E-75 X-95 G-105 S-135 Z-140 V-150 H-40 J-55 K-55 L-80 N-80 C-90 T-95 P-110 Q-125";
const SIGN = "Tension; a minus sign makes it compression.";

/** @type {(name: string, title: string, units: string[], value?: string, hint?: string) => Field} */
const needed = (name, title, units, value, hint) =>
  field(name, title, { units, value, hint, required: true });

/** @type {Record<string, () => Field[]>} */
const LOADS = {
  hold: () => [
    needed("force", "Force", UNITS.force, "", SIGN),
    needed("ramp_time", "Reach it in", UNITS.seconds, "60"),
    needed("hold_time", "Hold it for", UNITS.minutes),
  ],
  pulsate: () => [
    needed("force", "Lower force", UNITS.force, "", SIGN),
    needed("force_max", "Upper force", UNITS.force),
    needed("ramp_time", "Reach the lower force in", UNITS.seconds, "30"),
    needed("frequency", "Frequency", ["Hz"], "0.1", "0.1 Hz is one cycle in 10 s."),
    field("cycles", "Cycles", { required: true, whole: true }),
  ],
  thermal: () => [
    needed("temperature", "Lower temperature", UNITS.temperature, "50"),
    needed("temperature_max", "Upper temperature", UNITS.temperature),
    field("cycles", "Cycles", { required: true, whole: true }),
    needed("rise", "Heat up in", UNITS.minutes, "4"),
    needed("dwell_high", "Stay hot for", UNITS.minutes, "5"),
    needed("fall", "Cool down in", UNITS.minutes, "4"),
    needed("dwell_low", "Stay cool for", UNITS.minutes, "2"),
    needed("heat_time", "First reach the lower temperature in", UNITS.minutes, "2"),
    needed("force", "Force at which the length is locked", UNITS.force, "0"),
    needed("ramp_time", "Reach that force in", UNITS.seconds, "30"),
  ],
};

/** @type {(rig: Rig, flags: Bits) => Field[]} */
function mountField({ mounts }, flags) {
  /** @type {(mount: Mount) => [string, string]} */
  const choice = ({ name, force, torque }) => {
    const limits = [
      force && `${number(force)} kN`,
      torque === 0 ? "no torque" : torque && `${number(torque)} kNm`,
    ];
    return [name, [capital(name.replaceAll("-", " ")), ...limits.filter(Boolean)].join(", ")];
  };
  const fitted = mounts.find((mount) =>
    Object.entries(mount.flags).every(([flag, on]) => flags[flag] === on),
  );
  const wish = { choices: mounts.map(choice), value: fitted?.name, hint: "As fitted in the rig." };
  return mounts.length ? [field("mount", "Mount", wish)] : [];
}

/** @type {() => Field[]} */
export function specimenFields() {
  const grades = GRADES.split(" ").map((grade) => /** @type {[string, string]} */ ([grade, grade]));
  return [
    field("specimen.id", "Name on its label", { required: true }),
    field("specimen.outer_diameter", "Outer diameter", { units: UNITS.length }),
    field("specimen.wall", "Wall", { units: UNITS.length }),
    field("specimen.length", "Free length", { units: UNITS.length, hint: "Between the adapters." }),
    field("specimen.grade", "Grade", { choices: [["", "Not known"], ...grades] }),
  ];
}

/** @type {(kind: string, status: Status, rig: Rig, specimen: Field[]) => import("./fields.js").Sheet} */
export function testForm(kind, status, rig, specimen) {
  const loads = [...(LOADS[kind]?.() ?? []), ...mountField(rig, status.flags)];
  const heat = [
    field("temperature", "Temperature", {
      units: UNITS.temperature,
      hint: "Reached before the load.",
    }),
    field("heat_time", "Heat up in", { units: UNITS.minutes, value: "5" }),
  ];
  const torque = field("torque", "Torque", {
    units: UNITS.torque,
    hint: "Reached with the force.",
  });
  const limit = field("stroke_limit", "Go safe at a stroke of", { units: UNITS.length });
  const extras = [
    ...(rig.axes.includes("torque") ? [torque] : []),
    ...(rig.axes.includes("temperature") && kind !== "thermal" ? heat : []),
    ...(rig.channels.some((channel) => channel.name === "stroke") ? [limit] : []),
    field("name", "Name of the programme", { hint: "Left empty, it names the loads." }),
  ];
  const thin = el("input", { type: "checkbox" });
  const saving =
    "Save disk space: keep every cycle’s peaks, but whole curves only of cycles 1, 2, 5, 10, 20… and around events";
  const why =
    "Only the name is needed. With the rest, the rehearsal also checks stresses and pump speed.";
  const element = el(
    "div",
    {},
    group("Load", loads),
    group("Optional", extras, kind === "pulsate" && el("label", { class: "check" }, thin, saving)),
  );
  const own = group("Specimen", [], el("p", { class: "hint" }, why));
  element.append(own);
  /** @type {() => Choice} */
  const choice = () => {
    const { cycles, ...rest } = filled([...loads, ...extras]);
    const keys = Object.entries(filled(specimen)).map(([name, value]) => [
      name.replace("specimen.", ""),
      value,
    ]);
    return {
      form: {
        kind,
        ...rest,
        cycles: cycles && +cycles,
        thin: thin.checked,
        specimen: Object.fromEntries(keys),
      },
    };
  };
  /** The specimen's fields move along from kind to kind, so that nothing is typed twice. */
  const fields = () => {
    const grid = own.querySelector(".fields");
    if (!grid?.childElementCount) grid?.append(...specimen.map((field) => field.element));
    return [...loads, ...extras, ...specimen];
  };
  return { element, fields, choice };
}
