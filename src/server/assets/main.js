// Starts the page, and shows the view that its address names.

import { explain, get } from "./api.js";
import { showFailure, showSilence, showTroubles } from "./banners.js";
import { updateControls } from "./controls.js";
import { button, byId, el, replace, write } from "./dom.js";
import { follow } from "./feed.js";
import { historyView } from "./history/list.js";
import { runView } from "./history/run.js";
import { stateWord } from "./live/headline.js";
import { liveView } from "./live/view.js";
import { checkRights, logIn, logInOrOut } from "./session.js";
import { startView } from "./start/view.js";

/** @type {Map<string, [View, string]>} Each view, and the link that it stands under. */
const VIEWS = new Map([
  ["start", [startView, "#/start"]],
  ["history", [historyView, "#/history"]],
  ["run", [runView, "#/history"]],
]);

const main = byId("view");
/** @type {Rig | undefined} */
let rig;
/** @type {Status | undefined} */
let latest;
/** @type {Panel | undefined} */
let panel;
let leaving = new AbortController();
let locked = false;
let checking = false;

/** @type {() => AbortSignal} */
function leave() {
  leaving.abort();
  leaving = new AbortController();
  panel = undefined;
  return leaving.signal;
}

/** @type {() => Promise<void>} */
async function route() {
  const [, name = "", argument = ""] = location.hash.split("/");
  const [view, link] = VIEWS.get(name) ?? [liveView, "#/"];
  for (const anchor of document.querySelectorAll("nav a")) {
    anchor.ariaCurrent = anchor.getAttribute("href") === link ? "page" : null;
  }
  if (!rig) return;
  const signal = leave();
  try {
    const shown = await view(rig, signal, argument);
    if (signal.aborted) return;
    panel = shown;
    replace(main, shown.element);
    if (latest) shown.update(latest);
  } catch (error) {
    if (!signal.aborted) replace(main, el("div", { class: "card problem" }, explain(error)));
  }
}

/**
 * Finds out afresh who may see what, since a daemon that comes back may have another rig file.
 * @type {() => Promise<void>}
 */
async function orient() {
  if (checking) return;
  checking = true;
  try {
    const wasLocked = locked;
    locked = !(await checkRights()).view;
    document.body.classList.toggle("locked", locked);
    if (!locked) {
      /** @type {Rig} */
      const found = await get("rig");
      if (JSON.stringify(found) === JSON.stringify(rig)) return;
      rig = found;
      void route();
    } else if (!wasLocked) {
      leave();
      rig = undefined;
      document.title = "Log in · piperig";
      const enter = button("Log in", () => logIn().then(orient), { class: "primary" });
      const text = el("p", {}, "Log in to see this rig.");
      replace(main, el("div", { class: "card narrow" }, text, enter));
      enter.click();
    }
  } catch {
    // The feed says that the daemon is silent, and calls again.
  } finally {
    checking = false;
  }
}

let oriented = 0;
follow({
  connected: orient,
  status(status) {
    if (locked) return;
    latest = status;
    write(byId("rig-name"), status.rig);
    byId("simulated").hidden = !status.simulated;
    write(byId("simulated"), status.replay ? "Replay" : "Simulated");
    document.title = `${status.alarms.length ? "ALARM · " : ""}${stateWord(status)} · ${status.rig}`;
    write(byId("doing"), status.progress ? `: ${stateWord(status).toLowerCase()}` : "");
    showTroubles(status);
    updateControls(status);
    panel?.update(status);
  },
  silence(since) {
    if (performance.now() - oriented > 2000 || !oriented) {
      oriented = performance.now();
      void orient();
    }
    if (locked) return;
    document.title = `NO DATA · ${latest?.rig ?? "piperig"}`;
    showSilence(since, !!latest?.progress);
  },
});
void orient();
byId("account").addEventListener("click", () => logInOrOut().then(orient, showFailure));
addEventListener("hashchange", async () => {
  await route();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});
