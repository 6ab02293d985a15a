// The commands that are always in reach.

import { clearAnswer, showDone, showFailure } from "./banners.js";
import { ask } from "./dialog.js";
import { button, byId, el, labelled } from "./dom.js";
import { command, mayCommand } from "./session.js";

/** @type {Status | undefined} */
let latest;

/** @type {(status: Status) => boolean} */
const isBusy = (status) => status.progress !== null || status.auto_resume;

/** @type {(status: Status) => boolean} */
export function canTakeUp({ run, progress, listening }) {
  return !progress && !listening && run?.state === "interrupted" && run.origin === "programme";
}

/** @type {(title: string, text: string, yes: string, grave?: boolean) => Promise<boolean>} */
const confirm = (title, text, yes, grave) => ask({ title, body: [el("p", {}, text)], yes, grave });

/**
 * @typedef {object} Control
 * @property {string} label
 * @property {string} hint
 * @property {(status: Status) => boolean} applies
 * @property {(status: Status) => Promise<unknown>} act
 */

/** @type {Control[]} */
const CONTROLS = [
  {
    label: "Pause",
    hint: "Freeze the programme. The load stays on.",
    applies: ({ progress, listening }) =>
      !listening && !!progress && !["paused", "unloading", "ending"].includes(progress.activity),
    act: () => command("pause"),
  },
  {
    label: "Resume",
    hint: "End a pause, or take up an interrupted run.",
    applies: (status) =>
      canTakeUp(status) || (!status.listening && status.progress?.activity === "paused"),
    act: async (status) => {
      const text = "The rig will check the specimen and load it again. Is everybody clear of it?";
      const title = `Take up run ${status.run?.run}?`;
      if (status.progress || (await confirm(title, text, "Load and resume")))
        await command("resume");
    },
  },
  {
    label: "Stop",
    hint: "End the run, and unload along a ramp.",
    applies: isBusy,
    act: async ({ listening }) => {
      const text = listening
        ? "This ends the record of this specimen. piperig only listens: the rig itself goes on."
        : "The rig unloads along a ramp. A stopped run cannot be resumed.";
      const yes = listening ? "End the record" : "Stop and unload";
      if (await confirm("Stop the run?", text, yes, true)) await command("stop");
    },
  },
  {
    label: "Abort",
    hint: "End the run, and go safe at once.",
    applies: (status) => isBusy(status) && !status.listening,
    act: async () => {
      const text =
        "The pressure is released at once, and the run cannot be resumed. If somebody is in danger, press the rig’s emergency stop.";
      if (await confirm("Abort the run?", text, "Abort now", true)) await command("abort");
    },
  },
  {
    label: "Acknowledge",
    hint: "Say that you have seen the alarms.",
    applies: ({ alarms }) => alarms.length > 0,
    act: () => command("ack"),
  },
  {
    label: "Note",
    hint: "Add a note to the record.",
    applies: ({ run }) => run !== null,
    act: async ({ run }) => {
      const text = el("textarea", { required: true, rows: 4, maxlength: 2500 });
      const act = () => command("note", { text: text.value });
      const body = [labelled("What should the record say?", text)];
      if (await ask({ title: `Note for run ${run?.run}`, body, yes: "Add the note", act })) {
        showDone("The note is in the record.");
      }
    },
  },
];

const buttons = CONTROLS.map(({ label, hint, act }) => {
  /** @type {() => Promise<void>} */
  const press = async () => {
    clearAnswer();
    if ((await mayCommand()) && latest) await act(latest).catch(showFailure);
  };
  // Unlike `disabled`, this leaves the focus where it is when the state changes.
  return button(label, press, { title: hint, id: label.toLowerCase(), "aria-disabled": "true" });
});
byId("controls").append(...buttons);

/** @type {(status: Status) => void} */
export function updateControls(status) {
  latest = status;
  buttons.forEach((element, index) => {
    element.ariaDisabled = String(!CONTROLS[index]?.applies(status));
  });
}
