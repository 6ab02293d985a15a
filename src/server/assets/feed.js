// The daemon's status as it arrives, and the silence when it does not.

import { get, url } from "./api.js";

/** The status is renewed ten times a second; after this many milliseconds it counts as old. */
const SILENCE = 2500;
const RETRY = 1500;
const HIDDEN_EVERY = 5000;

/**
 * @typedef {object} Listener
 * @property {(status: Status) => void} status
 * @property {(since: Date) => void} silence Called again and again while it lasts.
 * @property {() => void} connected Called for each new stream.
 */

/** @type {(listener: Listener) => void} */
export function follow(listener) {
  /** @type {EventSource | null} */
  let stream = null;
  let latest = "";
  let heard = new Date();
  let fresh = performance.now();
  let tried = -Infinity;
  let broken = false;

  /** @type {(status: Status) => void} */
  const take = (status) => {
    // A poll loop that hangs repeats its last status, which is no news.
    if (status.utc === latest) return;
    listener.status(status);
    // Only now, so that a status which could not be shown counts as silence too.
    [latest, heard, fresh, broken] = [status.utc, new Date(), performance.now(), false];
  };
  /** @type {() => void} */
  const close = () => {
    stream?.close();
    stream = null;
  };
  /** @type {() => void} */
  const fail = () => {
    close();
    broken = true;
    listener.silence(heard);
  };
  /** @type {() => void} */
  const tend = () => {
    const now = performance.now();
    if (document.hidden) {
      // A browser allows six connections to a host. Tabs that held theirs would block Stop.
      close();
      if (now - tried < HIDDEN_EVERY) return;
      tried = now;
      /** @type {Promise<Status>} */ (get("status", {}, AbortSignal.timeout(SILENCE))).then(
        take,
        fail,
      );
      return;
    }
    const silent = now - fresh > SILENCE;
    if (broken || silent) listener.silence(heard);
    if (silent && now - tried > 2 * SILENCE) close();
    if (stream || now - tried < RETRY) return;
    tried = now;
    stream = new EventSource(url("stream"));
    stream.onopen = listener.connected;
    stream.onmessage = (event) => take(JSON.parse(event.data));
    stream.onerror = fail;
  };
  document.addEventListener("visibilitychange", () => {
    tried = -Infinity;
    tend();
  });
  setInterval(tend, 250);
  tend();
}
