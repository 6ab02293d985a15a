// The rig's flags in words, with those that are not as they should be marked.

import { el, refresh } from "../dom.js";
import { label } from "../format.js";

/** @type {Record<string, [string, string, string]>} A flag's title, and its words for set and clear. */
const WORDS = {
  emergency_stop: ["Emergency stop", "pressed", "released"],
  ready: ["Hydraulics", "ready", "not ready"],
  remote: ["Panel", "remote", "local"],
  clamps_closed: ["Clamps", "closed", "open"],
  coil_water: ["Coil water", "flowing", "off"],
  jacket_drained: ["Jacket", "drained", "wet"],
  watchdog_tripped: ["Watchdog", "tripped", "quiet"],
  running: ["Panel switch", "run", "pause"],
  bearing_fitted: ["Bearing", "fitted", "not fitted"],
};
/** The diagram shows these outputs. */
const DRAWN = ["heater", "spray", "flood", "drain"];

/**
 * The state of each flag that would be wrong as things stand.
 * @type {(status: Status) => Bits}
 */
function wrongStates({ channels, listening, mode, outputs }) {
  const heated = channels.some(({ name, setpoint }) => name === "temperature" && setpoint !== null);
  return {
    emergency_stop: true,
    ready: false,
    clamps_closed: false,
    remote: listening ? null : false,
    coil_water: heated ? false : null,
    jacket_drained: outputs.heater ? false : null,
    // With no run going there is no heartbeat, and so nothing for the watchdog to miss.
    watchdog_tripped: mode && mode !== "safe" ? true : null,
  };
}

/** @type {(status: Status) => [string, string, boolean][]} */
function states(status) {
  const [known, wrong] = [new Map(Object.entries(WORDS)), wrongStates(status)];
  const outputs = Object.entries(status.outputs).filter(([name]) => !DRAWN.includes(name));
  return [...Object.entries(status.flags), ...outputs].map(([name, on]) => {
    const [title, set, clear] = known.get(name) ?? [label(name), "yes", "no"];
    return on == null ? [title, "unknown", false] : [title, on ? set : clear, on === wrong[name]];
  });
}

/** @type {(status: Status) => string[]} */
export function openInterlocks(status) {
  return states(status).flatMap(([title, word, wrong]) => (wrong ? [`${title}: ${word}.`] : []));
}

/** @type {() => Panel} */
export function interlocks() {
  const element = el("ul", { class: "interlocks", "aria-label": "Interlocks" });
  /** @type {(status: Status) => void} */
  const update = (status) => {
    const shown = states(status);
    refresh(element, shown, () =>
      shown.map(([title, word, wrong]) =>
        el("li", { class: wrong && "wrong" }, el("span", {}, title), " ", el("strong", {}, word)),
      ),
    );
  };
  return { element, update };
}
