// Who is at the page.

import { Fault, get, post } from "./api.js";
import { ask } from "./dialog.js";
import { byId, el, labelled, write } from "./dom.js";

/** @type {Rights} */
let rights = { operator: null, view: false, command: false, operators_exist: true, version: "" };

/** @type {(latest: Rights) => Rights} */
function adopt(latest) {
  // A page that was left open through an upgrade still has the old scripts.
  if (rights.version && rights.version !== latest.version) location.reload();
  rights = latest;
  write(byId("account"), rights.operator ? `Log out ${rights.operator}` : "Log in");
  return rights;
}

/** @type {() => Promise<Rights>} */
export async function checkRights() {
  return adopt(await get("session"));
}

/** @type {(reason?: string) => Promise<boolean>} */
export function logIn(reason = "") {
  const name = el("input", { required: true, autocomplete: "username", autocapitalize: "none" });
  const password = el("input", {
    required: true,
    type: "password",
    autocomplete: "current-password",
  });
  const first = rights.operators_exist ? "No login yet?" : "Nobody has a login yet.";
  const how = el(
    "p",
    { class: rights.operators_exist ? "hint" : "note" },
    `${first} At a terminal on the rig’s computer, type `,
    el("code", {}, "piperig operator add NAME"),
  );
  /** @type {() => Promise<void>} */
  const act = async () => {
    try {
      adopt(await post("login", { name: name.value, password: password.value }));
    } catch (error) {
      password.select();
      const wrong = error instanceof Fault && error.status === 401;
      throw wrong ? new Error("the name or the password is wrong") : error;
    }
  };
  const fields = [labelled("Name", name), labelled("Password", password)];
  const body = [reason && el("p", {}, reason), ...fields, how];
  return ask({ title: "Log in", body, yes: "Log in", act });
}

/**
 * Whether commands may be sent, after a login if there was none.
 * @type {() => Promise<boolean>}
 */
export async function mayCommand() {
  if (rights.command) return true;
  const reason = rights.operator
    ? `${rights.operator} may only view.`
    : "The record names who gave each command.";
  return (await logIn(reason)) && rights.command;
}

/**
 * Posts as an operator. A login that has lapsed, as after a restart, is asked for again.
 * @type {<T>(path: string, body?: unknown, signal?: AbortSignal) => Promise<T>}
 */
export async function command(path, body, signal) {
  try {
    return await post(path, body, signal);
  } catch (error) {
    if (!(error instanceof Fault && error.status === 401)) throw error;
    await checkRights();
    if (!(await mayCommand())) throw new Error("nothing was done, since nobody is logged in");
    return post(path, body, signal);
  }
}

/** @type {() => Promise<unknown>} */
export async function logInOrOut() {
  return rights.operator ? adopt(await post("logout")) : logIn();
}
