// A folder with piperig's processes in it, and a browser to look at them.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

import axe from "axe-core";
import { chromium } from "playwright-core";

const PIPERIG = path.resolve(process.env.PIPERIG ?? "target/release/piperig");
export const PHONE = { width: 360, height: 740 };
export const DESKTOP = { width: 1440, height: 900 };

export class Lab {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), "piperig-page-"));
  options = { cwd: this.folder, env: { PATH: process.env.PATH, PIPERIG_DATA: "data" } };
  children = [];
  errors = [];

  /** A rig file with one device, pointed at a pseudo-terminal in this folder. */
  useRig(file) {
    const text = fs.readFileSync(new URL(file, import.meta.url), "utf8");
    const own = text.replace(/^port = ".*"/m, `port = "${this.folder}/port"`);
    assert.deepEqual(own.match(/^(port|host) = .*/gm), [`port = "${this.folder}/port"`]);
    this.write("rig.toml", own);
  }

  write(name, text) {
    fs.writeFileSync(path.join(this.folder, name), text);
  }

  run(args, input) {
    return execFileSync(PIPERIG, args, { ...this.options, input, stdio: "pipe" }).toString();
  }

  /** Returns once the process has said something that matches. */
  start(args, ready) {
    const child = spawn(PIPERIG, args, this.options);
    this.children.push(child);
    let said = "";
    return new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on("data", (text) => {
          const match = ready.exec((said += text));
          if (match) resolve(Object.assign(child, { match: match[0] }));
        });
      }
      child.on("exit", () => reject(new Error(`piperig ${args.join(" ")} ended: ${said}`)));
    });
  }

  serve(args = [], address = "127.0.0.1:0") {
    return this.start(["serve", "--listen", address, ...args], /http:\S+\//);
  }

  async open(url, viewport = DESKTOP) {
    const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";
    this.browser ??= await chromium.launch({ executablePath });
    const page = await this.browser.newPage({ viewport });
    // This only keeps a broken test from hanging.
    page.setDefaultTimeout(90_000);
    page.on("pageerror", (error) => this.errors.push(error.stack));
    page.on("console", (line) => {
      if (line.text().includes("Content Security Policy")) this.errors.push(line.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) this.errors.push(request.url());
    });
    await page.goto(url);
    return page;
  }

  async close() {
    await this.browser?.close();
    // They end in any order, so every exit is listened for before the first is awaited.
    const killed = this.children.filter((child) => child.kill("SIGKILL"));
    await Promise.all(killed.map((child) => once(child, "exit")));
    fs.rmSync(this.folder, { recursive: true });
    assert.deepEqual(this.errors, []);
  }
}

/** Checks what is on the screen for accessibility, and that it fits a phone. */
export async function inspect(page, name) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
  const found = violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
  assert.deepEqual(found, [], name);
  for (const [device, size] of Object.entries({ phone: PHONE, desktop: DESKTOP })) {
    await page.setViewportSize(size);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), size.width, name);
    if (process.env.SCREENSHOTS) {
      await page.waitForTimeout(1000);
      const file = path.join(process.env.SCREENSHOTS, `${name}-${device}.png`);
      await page.screenshot({ path: file, fullPage: true });
    }
  }
}

/** Presses Tab until a control has the focus, and then a key. */
export async function byKeyboard(page, control, key = "Enter") {
  await control.waitFor();
  for (let presses = 0; presses < 80; presses++) {
    if (await control.evaluate((element) => element === document.activeElement)) {
      return page.keyboard.press(key);
    }
    await page.keyboard.press("Tab");
  }
  assert.fail(`${control} cannot be reached by keyboard`);
}

/** Waits until a chart has drawn a curve in this colour, beyond what its legend takes. */
export async function drawn(page, chart, colour) {
  const canvas = await page.getByRole("img", { name: chart }).elementHandle();
  await page.waitForFunction(
    ([canvas, colour]) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      const near = (at) => colour.every((part, index) => Math.abs(data[at + index] - part) < 40);
      const left = 4 * 160;
      let count = 0;
      for (let at = 0; at < data.length; at += 4)
        count += at % (4 * canvas.width) > left && near(at);
      return count > 30;
    },
    [canvas, colour],
    { polling: 200 },
  );
}
