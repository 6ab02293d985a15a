// The figures in docs/page.md: zooming in a week's run, and what fifty viewers cost the poll loop.
// After `cargo build --release` and `npm ci --prefix tests/page`: node tests/page/measure.js [DAYS]

import { setMaxListeners } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

import { Lab } from "./lab.js";

const DAYS = Number(process.argv[2] ?? 7);
const PHASE = 30_000;

const programme = (cycles) => `
  mount = "support-ring"
  specimen = { id = "W-1" }
  [[step]]
  kind = "ramp"
  force = "100 kN"
  time = "2 s"
  [[step]]
  kind = "cycle"
  force = { min = "100 kN", max = "400 kN" }
  period = "5 s"
  cycles = ${cycles}`;

function spread(values) {
  const sorted = [...values].sort((a, b) => a - b);
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))].toFixed(1);
  return `median ${at(0.5)}, 99 % ${at(0.99)}, most ${at(1)} ms (${sorted.length} values)`;
}

function memory({ pid }) {
  const lines = fs.readFileSync(`/proc/${pid}/status`, "utf8").match(/^Rss(Anon|File).*/gm);
  return lines.join(", ").replace(/\s+/g, " ");
}

/** In the page: milliseconds from a key to the frame that shows the new view's own data. */
async function press(key) {
  const [strip, began] = [document.querySelector(".strip"), performance.now()];
  await new Promise((done) => {
    const watch = new MutationObserver(
      () => strip.ariaBusy === "false" && done(watch.disconnect()),
    );
    watch.observe(strip, { attributes: true });
    strip.querySelector("canvas").dispatchEvent(new KeyboardEvent("keydown", { key }));
  });
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}

async function zoom(lab, url) {
  const page = await lab.open(`${url}#/run/1`);
  await page.locator(".strip[aria-busy=false]").waitFor();
  const all = [];
  for (let span = DAYS * 86400; span > 0.1; span /= 3) {
    const times = [];
    for (const key of [
      all.length ? "+" : "0",
      "ArrowLeft",
      "ArrowRight",
      "ArrowRight",
      "ArrowLeft",
    ]) {
      times.push(await page.evaluate(press, key));
    }
    console.log(`  ${span.toFixed(1)} s wide: ${spread(times)}`);
    all.push(...times);
  }
  console.log(`zoom: ${spread(all)}`);
  await lab.browser.close();
}

/** Asks for what the live page asks for, as often. */
async function viewer(url, signal, stalled) {
  const stream = http.get(`${url}api/v1/stream`, { signal }, (body) => stalled || body.resume());
  stream.on("error", () => {});
  const get = async (route) => (await fetch(`${url}api/v1/runs/last/${route}`)).json();
  let now = (await get("series")).duration_s;
  for (let turn = 0; !signal.aborted && !stalled; turn++) {
    await get(`plot?x=stroke&y=force&from=${now}&to=${now + 1}`);
    now = (await get(`series?from=${now - 2}&buckets=100`)).duration_s;
    if (turn % 2) await get("events?limit=40");
    if (turn % 10 === 0) await get("plot?x=cycle&y=force_max,force_min,stiffness");
    await sleep(450);
  }
}

async function viewers(lab, url) {
  const now = () => JSON.parse(lab.run(["status", "--json"])).run.duration_s;
  for (const count of [0, 50]) {
    const [from, signal] = [now(), AbortSignal.timeout(PHASE)];
    setMaxListeners(count + 1, signal);
    const crowd = Array.from({ length: count }, (_, index) => viewer(url, signal, index === 0));
    await Promise.all([sleep(PHASE), ...crowd]);
    const table = lab.run(["export", "last", "--channels=force", `--from=${from}`]);
    const times = table.trim().split("\n").slice(1).map(parseFloat);
    const steps = times.slice(1).map((time, index) => 1000 * (time - times[index]));
    console.log(`between samples, with ${count} viewers: ${spread(steps)}`);
  }
}

const lab = new Lab();
try {
  lab.write("long.toml", programme(Math.round((DAYS * 86400) / 5)));
  const run = JSON.parse(lab.run(["run", "long.toml", "--sim", "--fast", "--json"]));
  console.log(`${run.samples} samples in ${run.duration_s} s`);
  const daemon = await lab.serve(["--sim"]);
  await sleep(2000);
  console.log(`memory at rest: ${memory(daemon)}`);
  await zoom(lab, daemon.match);
  lab.run(["start", "long.toml"]);
  await viewers(lab, daemon.match);
  await sleep(2000);
  console.log(`memory after it all: ${memory(daemon)}`);
} finally {
  await lab.close();
}
