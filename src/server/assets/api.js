// Requests to the daemon, and its refusals.

import { el } from "./dom.js";
import { sentence } from "./format.js";

/** Milliseconds after which a command without an answer is reported. */
const PATIENCE = 20e3;

export class Fault extends Error {
  /**
   * @param {string} message
   * @param {number} status Zero if there was no answer.
   * @param {string} [field]
   */
  constructor(message, status, field) {
    super(message);
    this.status = status;
    this.field = field;
  }
}

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

/** @type {(path: string, query?: Query) => string} */
export function url(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return `/api/v1/${path}${text && "?"}${text}`;
}

/** @type {<T>(address: string, options: RequestInit) => Promise<T>} */
async function request(address, options) {
  const help = options.method
    ? "= help: look at the rig to see whether this took effect; its own panel still works"
    : "= help: check that it runs, and the network";
  const silent = new Fault(`piperig did not answer\n${help}`, 0);
  const response = await fetch(address, options).catch(() => Promise.reject(silent));
  const answer = await response.json().catch(() => Promise.reject(silent));
  if (!response.ok) throw new Fault(answer.error, response.status, answer.field);
  return answer;
}

/** @type {<T>(path: string, query?: Query, signal?: AbortSignal) => Promise<T>} */
export function get(path, query, signal) {
  return request(url(path, query), { signal });
}

/** @type {<T>(path: string, body?: unknown, signal?: AbortSignal) => Promise<T>} */
export function post(path, body = {}, signal = AbortSignal.timeout(PATIENCE)) {
  const headers = { "content-type": "application/json" };
  return request(url(path), { method: "POST", headers, body: JSON.stringify(body), signal });
}

/**
 * A refusal's cause and next step as sentences, and the lines of a file that it points at.
 * @type {(error: unknown) => HTMLElement}
 */
export function explain(error) {
  const [cause = "", ...rest] = (error instanceof Error ? error.message : `${error}`).split("\n");
  const advice = /^\s*= (help|note): /;
  const help = rest.filter((line) => advice.test(line)).map((line) => line.replace(advice, ""));
  const place = rest.filter((line) => !advice.test(line)).join("\n");
  return el(
    "div",
    { class: "explanation" },
    el("strong", {}, sentence(cause)),
    ...help.map((line) => ` ${sentence(line)}`),
    place.trim() && el("pre", { tabindex: 0 }, place),
  );
}

/**
 * Does a job again and again, never twice at once, while the page can be seen. A job that is
 * slow, or fails, is given a rest.
 * @type {(signal: AbortSignal, pause: number, job: () => Promise<unknown>) => Promise<void>}
 */
export async function repeat(signal, pause, job) {
  while (!signal.aborted) {
    const began = performance.now();
    const failed =
      !document.hidden &&
      (await job().then(
        () => false,
        () => true,
      ));
    const rest = Math.min(4 * (performance.now() - began), 10e3);
    await new Promise((wake) => setTimeout(wake, failed ? 2000 : Math.max(pause, rest)));
  }
}
