// What needs doing after a run.

import { canTakeUp } from "../controls.js";
import { bytes, number } from "../format.js";

/** °C. Steel above this burns a hand. */
const HOT = 50;
const LOW_DISK = 1e9;

/** @type {Map<string | null, string>} */
const BY_CAUSE = new Map([
  ["emergency-stop", "Find out who pressed the emergency stop and why, before the rig is reset."],
  ["interlock", "Put right the interlock named above."],
  ["limit", "Inspect the specimen, and look at the curve before raising a limit."],
  ["pressure-loss", "Look for a leak or a stopped pump. The specimen is probably whole."],
  ["following-error", "Check the valves, the pumps and the PLC’s loop, or try a slower programme."],
  [
    "heating-fault",
    "Check that the thermocouple touches the specimen, which may be hotter than shown.",
  ],
  ["sensor-fault", "Check the sensor named above, and its cable."],
  ["plc-frozen", "Check on the gauges that the rig is unloaded: the PLC’s program stood still."],
  ["invalid-cycles", "Try slower cycles: too few reached their peaks."],
  ["stiffness", "Inspect the specimen for a crack, and the grips for slip."],
  ["crack", "Mark the crack, and protect it from rust."],
  ["link-lost", "Check the cable, the adapter and the PLC’s power."],
  ["plc-restart", "Check the PLC’s power supply."],
  ["watchdog", "Check the link to the PLC, and what else the computer was doing."],
  ["stalled", "Switch off the computer’s sleep mode."],
  ["storage", "Make room on the disk before piperig is shut down."],
  ["crash", "Check the computer’s power supply, and piperig’s log."],
]);

/** @type {(run: Run, status: Status) => string[]} */
export function advice(run, status) {
  const { link, alarms, storage, auto_resume } = status;
  if (status.replay) return ["Nothing: this was a replay."];
  const temperature = status.channels.find((channel) => channel.name === "temperature")?.value ?? 0;
  const invalid = run.origin === "programme" ? run.cycles - run.valid_cycles : 0;
  const free = storage.free_bytes ?? Infinity;
  const tasks = [
    !link.connected && "The PLC does not answer: check on the gauges that the rig is unloaded.",
    temperature > HOT && `Let the specimen cool before touching it: it is above ${HOT} °C.`,
    BY_CAUSE.get(run.cause),
    run.outcome === "fractured" &&
      "Take out both halves, and keep their broken faces apart and dry.",
    run.outcome === "tripped" &&
      "Start a new run when that is done: a tripped one cannot be resumed.",
    auto_resume &&
      "Keep clear of the rig: the run resumes by itself once the link is back. Stop calls that off.",
    !auto_resume && canTakeUp(status) && "Press Resume to go on from where the run stood.",
    invalid > Math.max(2, run.cycles / 20) &&
      `Look at the peaks: ${number(invalid)} cycles missed their tolerance.`,
    alarms.length > 0 && `Read and acknowledge the ${alarms.length > 1 ? "alarms" : "alarm"}.`,
    free < LOW_DISK && `Make room on the disk: ${bytes(free)} are free.`,
    run.state === "finished" && "Save the report.",
  ];
  return tasks.flatMap((task) => (task ? [task] : []));
}
