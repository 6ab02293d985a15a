// What is wrong now, above every view.

import { explain } from "./api.js";
import { button, byId, el, refresh, replace } from "./dom.js";
import { clock, day, sentence } from "./format.js";

const MOST_ALARMS = 3;
/** Statuses in a row with a problem before it is shown: one missed poll would only flicker. */
const LASTING = 5;

const silence = el("div", { role: "alert" });
const troubles = el("div", { role: "alert" });
const answer = el("div", { role: "status" });
byId("banners").append(silence, answer, troubles);
let [answerTimer, troubled] = [0, 0];

/** @type {(level: string, ...children: import("./dom.js").Child[]) => HTMLElement} */
function banner(level, ...children) {
  return el("div", { class: `banner ${level}` }, ...children);
}

/** @type {(alarm: RunEvent) => HTMLElement} */
function alarmBanner({ utc, message }) {
  const time = new Date(utc);
  const when = day(time) === "today" ? clock(time, true) : `${day(time)} ${clock(time)}`;
  return banner("warning", el("div", {}, el("strong", {}, `Alarm, ${when}: `), sentence(message)));
}

/** @type {(since: Date, going: boolean) => void} */
export function showSilence(since, going) {
  document.body.classList.add("stale");
  const text = going
    ? "The numbers below are old. If piperig has died, the PLC goes safe by itself: check the rig’s gauges."
    : "The numbers below are old. The page goes on by itself once piperig is back.";
  const title = el("strong", {}, `No data from piperig since ${clock(since, true)}.`);
  refresh(silence, since, () => [banner("alarm", el("div", {}, title, ` ${text}`))]);
}

/** @type {(status: Status) => void} */
export function showTroubles({ link, storage, alarms, replay }) {
  document.body.classList.remove("stale");
  document.body.classList.toggle("cut-off", !link.connected);
  refresh(silence, null, () => []);
  troubled = link.problems.length ? troubled + 1 : 0;
  const problems = troubled >= LASTING ? [...link.problems] : [];
  if (!link.connected)
    problems[0] = `no data from the rig\n= help: ${link.problems[0] ?? "the PLC does not answer"}`;
  const played =
    replay &&
    `Replay of ${replay.of} at ${replay.speed}× speed${replay.ended ? ", ended" : ""}. No rig is connected.`;
  if (storage.failure) problems.push(`the record cannot be written: ${storage.failure}`);
  const latest = [...alarms].reverse();
  refresh(troubles, [played, problems, alarms], () => [
    played && banner("plain", el("strong", {}, played)),
    ...problems.map((problem) => banner("alarm", explain(problem))),
    ...latest.slice(0, MOST_ALARMS).map(alarmBanner),
    latest.length > MOST_ALARMS &&
      el(
        "details",
        {},
        el("summary", { class: "banner warning" }, `Show the other ${latest.length - MOST_ALARMS}`),
        ...latest.slice(MOST_ALARMS).map(alarmBanner),
      ),
  ]);
}

/** @type {(text: string) => void} */
export function showDone(text) {
  clearTimeout(answerTimer);
  replace(answer, banner("plain", text));
  answerTimer = setTimeout(() => replace(answer), 4000);
}

/**
 * Stays until it is dismissed: a command that failed must not go unnoticed.
 * @type {(error: unknown) => void}
 */
export function showFailure(error) {
  clearTimeout(answerTimer);
  replace(answer, banner("warning", explain(error), button("Dismiss", clearAnswer)));
}

/** @type {() => void} */
export function clearAnswer() {
  replace(answer);
}
