// Where the run stands, large enough to read from across the room.

import { el, figures, refresh } from "../dom.js";
import { MISSING, clock, day, duration, label, number, sentence } from "../format.js";
import { identity, summary, verdict } from "./summary.js";

/** @type {(status: Status) => string} */
export function stateWord({ progress, run, auto_resume, replay }) {
  if (replay && progress?.activity === "recording") return "Replaying";
  if (progress) return progress.activity === "following" ? "Running" : label(progress.activity);
  if (auto_resume) return "Waiting to resume";
  return run ? verdict(run) : "No test yet";
}

/** @type {(status: Status, run: Run, progress: Progress) => [string, string, string][]} */
function standing(
  { finish_utc },
  run,
  { step, steps, cycle, planned_cycles, remaining_s, activity },
) {
  /** @type {[string, string, string][]} */
  const shown = [];
  if (step) shown.push(["Step", step, `of ${steps}`]);
  if (planned_cycles || cycle) {
    shown.push(["Cycle", number(cycle), planned_cycles ? `of ${number(planned_cycles)}` : ""]);
  }
  if (planned_cycles)
    shown.push(["Valid cycles", number(run.valid_cycles), `of ${number(run.cycles)} done`]);
  else shown.push(["Running for", duration(run.duration_s), ""]);
  if (finish_utc && remaining_s !== null) {
    const [finish, left] = [new Date(finish_utc), duration(remaining_s)];
    const held = activity === "paused";
    const remark = held ? `${left} after the pause` : `${day(finish)}, in ${left}`;
    shown.push(["Expected finish", held ? MISSING : clock(finish), remark]);
  }
  return shown;
}

/** @type {() => Panel} */
export function headline() {
  const state = el("div", { class: "state", "aria-live": "polite" });
  const numbers = el("dl", { class: "figures" });
  const bar = el("progress", { max: 1, "aria-label": "Share of the programme done" });
  const element = el("section", { class: "card headline", "aria-label": "State of the run" });
  /** @type {(status: Status) => void} */
  const update = (status) => {
    const { run, progress } = status;
    if (!run || !progress) {
      element.dataset.state = run?.outcome ?? "none";
      const parts = run ? summary(run, status) : welcome(status);
      // Only what has changed is replaced, or the links would lose the focus every minute.
      refresh(element, [run?.run, parts.length], () => parts);
      parts.forEach((part, index) => {
        const old = element.children[index];
        if (old?.textContent !== part.textContent) old?.replaceWith(part);
      });
      return;
    }
    element.dataset.state = progress.activity;
    refresh(element, "going", () => [state, numbers, bar]);
    refresh(state, [run.run, progress.activity, progress.text], () => [
      el("h2", { class: "big" }, stateWord(status)),
      el("p", { class: "lead" }, sentence(progress.text)),
      identity(run),
    ]);
    const shown = standing(status, run, progress);
    refresh(numbers, shown, () => figures(shown));
    bar.hidden = progress.remaining_s === null || !progress.planned_s;
    if (!bar.hidden) bar.value = 1 - (progress.remaining_s ?? 0) / progress.planned_s;
  };
  return { element, update };
}

/** @type {(status: Status) => HTMLElement[]} */
function welcome({ listening }) {
  const text = listening
    ? "piperig only listens here. The record begins as soon as the PLC answers."
    : "Fit a specimen, then describe the test. You see a rehearsal before anything moves.";
  const title = el("h2", { class: "big" }, "No test yet");
  const state = el("div", { class: "state" }, title, el("p", { class: "lead" }, text));
  const start = el("a", { class: "button primary", href: "#/start" }, "Set up a test");
  return listening ? [state] : [state, el("div", { class: "actions" }, start)];
}
