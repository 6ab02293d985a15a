// The page as a technician uses it. SCREENSHOTS names a folder for a picture of each screen.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import { test } from "node:test";

import { Lab, byKeyboard, drawn, inspect } from "./lab.js";

const [OPERATOR, PASSWORD] = ["day-shift", "a long enough password"];
const MARKUP = "<img src=x onerror=alert(1)>";
const FORCE = [0x0b, 0x5f, 0xb5];

function setUp(context, rig) {
  const lab = new Lab();
  context.after(() => lab.close());
  lab.useRig(rig);
  lab.run(["operator", "add", OPERATOR], PASSWORD);
  return lab;
}

const button = (page, name) => page.getByRole("button", { name, exact: true, disabled: false });
const heading = (page, name) => page.getByRole("heading", { name, exact: true }).waitFor();
const field = (page, name) => page.getByLabel(name, { exact: true });

async function logIn(page, password = PASSWORD) {
  await field(page.getByRole("dialog"), "Name").fill(OPERATOR);
  await field(page, "Password").fill(password);
  await page.keyboard.press("Enter");
  if (password === PASSWORD) await button(page, `Log out ${OPERATOR}`).waitFor();
}

test("a test is run from the form to the morning after", async (context) => {
  const lab = setUp(context, "../../config/rig.toml");
  const sim = await lab.start(["sim", "--pty", `${lab.folder}/port`], /port/);
  const daemon = await lab.serve();
  const page = await lab.open(daemon.match);
  const step = async (name, act) => {
    let done = false;
    await context.test(name, async () => (done = (await act(), true)));
    assert.ok(done, "the later steps build on this one");
  };

  await step("log in, by keyboard", async () => {
    await heading(page, "No test yet");
    await inspect(page, "welcome");
    await byKeyboard(page, button(page, "Log in"));
    await logIn(page, "a guess");
    await page.getByText("The name or the password is wrong.").waitFor();
    await inspect(page, "login");
    await logIn(page);
  });

  await step("a force that is too large is refused at its field", async () => {
    await byKeyboard(page, page.getByRole("link", { name: "Set up a test" }));
    await byKeyboard(page, page.getByRole("radio", { name: /^Hold/ }), "ArrowDown");
    for (const [name, value] of Object.entries({
      "Lower force": "50",
      "Upper force": "25 MN",
      "Reach the lower force in": "1",
      Frequency: "0,5",
      Cycles: "200",
      "Name on its label": MARKUP,
    })) {
      await field(page, name).fill(value);
    }
    await page.keyboard.press("Enter");
    await page.locator("[name=force_max][aria-invalid]:focus").waitFor();
    await page.getByText(/25\sMN is more than/).waitFor();
    await inspect(page, "form");
  });

  await step("the rehearsal comes first, then the start", async () => {
    await field(page, "Upper force").fill("200");
    await page.keyboard.press("Enter");
    await heading(page, "Pulsate from 50 kN to 200 kN");
    await drawn(page, "rehearsal", FORCE);
    await inspect(page, "rehearsal");
    await byKeyboard(page, button(page, "Start the test…"));
    assert.deepEqual(JSON.parse(lab.run(["runs", "--json"])), []);
    await byKeyboard(page, button(page, "Start now"));
    await heading(page, "Running");
    assert.ok(fs.existsSync(`${lab.folder}/data/programmes/pulsate-from-50-kn-to-200-kn.toml`));
    await page
      .locator("[data-channel=force]")
      .getByText(/^set \d/)
      .waitFor();
    await drawn(page, "Strip chart", FORCE);
    await drawn(page, "Force against stroke", FORCE);
  });

  await step("pause, note and resume", async () => {
    await byKeyboard(page, button(page, "Pause"));
    await heading(page, "Paused");
    await button(page, "Note").click();
    await page.keyboard.type(MARKUP);
    await byKeyboard(page, button(page, "Add the note"));
    await page.getByText(`Note: ${MARKUP}`).waitFor();
    await inspect(page, "paused");
    await byKeyboard(page, button(page, "Resume"));
    await heading(page, "Running");
  });

  await step("an Enter too many does not stop the run", async () => {
    await byKeyboard(page, button(page, "Abort"));
    await heading(page, "Abort the run?");
    await page.keyboard.press("Enter");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    assert.equal(JSON.parse(lab.run(["status", "--json"])).run.state, "running");
  });

  await step("the fracture, and what needs doing", async () => {
    await drawn(page, "Peaks and stiffness", FORCE);
    sim.stdin.write("break\n");
    await heading(page, "Fractured");
    const [run] = JSON.parse(lab.run(["runs", "--json"]));
    const figure = (name) => page.locator(`dt:text-is("${name}") + dd`).textContent();
    assert.equal(await figure("Cycles"), `${run.cycles}`);
    assert.equal(await figure("Valid cycles"), `${run.valid_cycles}`);
    assert.equal(await figure("Time lost"), `${Math.round(run.paused_s + run.lost_s)} s`);
    await page.getByText("Take out both halves").waitFor();
    assert.match(await page.title(), /^ALARM/);
    await inspect(page, "morning");
    await button(page, "Acknowledge").click();
    await page.getByText(/^Alarm, /).waitFor({ state: "detached" });
  });

  await step("find the run, zoom to single samples, and download it", async () => {
    await page.getByRole("link", { name: "History" }).click();
    await page.getByRole("searchbox").fill("night-shift");
    await page.getByText("No run matches.").waitFor();
    await page.getByRole("searchbox").fill(`${OPERATOR} fractured`);
    await page.getByRole("cell", { name: MARKUP }).waitFor();
    await inspect(page, "history");
    await byKeyboard(page, page.getByRole("link", { name: "Run 1" }));
    await drawn(page, "The chosen channels", FORCE);
    await inspect(page, "run");
    const close = page.waitForResponse(async (answer) => {
      const series = answer.url().includes("/series") && (await answer.json());
      return series && series.from_s.length < 20 && `${series.from_s}` === `${series.to_s}`;
    });
    await byKeyboard(page, page.getByRole("img", { name: "Strip chart" }), "f");
    for (const key of "+++") await page.keyboard.press(key);
    await close;
    await page.getByLabel("Only the range shown above").check();
    const download = page.waitForEvent("download");
    await page.getByRole("link", { name: "CSV" }).click();
    const lines = fs.readFileSync(await (await download).path(), "utf8").split("\n");
    assert.match(lines[0], /^time_s,cycle,force_kN/);
    assert.ok(lines.length < 20);
    assert.equal(await page.locator("img").count(), 0, "names and notes stay text");
  });

  await step("an open interlock and a silent PLC are said in words", async () => {
    await page.getByRole("link", { name: "Live" }).click();
    sim.stdin.write("emergency_stop=true\n");
    await page.locator(".wrong", { hasText: "Emergency stop pressed" }).waitFor();
    sim.stdin.write("silence\n");
    await page.getByText("No data from the rig").waitFor();
    assert.equal(await page.locator("[data-channel=force] .value").textContent(), "–");
    await inspect(page, "silent-plc");
    sim.stdin.write("clear\n");
    await page.getByText("No data from the rig").waitFor({ state: "detached" });
  });

  await step("a daemon that hangs or dies greys the numbers", async () => {
    const warning = page.getByRole("alert").getByText("No data from piperig since");
    daemon.kill("SIGSTOP");
    await warning.waitFor();
    daemon.kill("SIGCONT");
    await warning.waitFor({ state: "detached" });
    daemon.kill("SIGKILL");
    await warning.waitFor();
    const look = await page.locator(".upper").evaluate((part) => getComputedStyle(part).filter);
    assert.equal(look, "grayscale(1)");
    assert.match(await page.title(), /^NO DATA/);
  });
});

test("a smaller rig behind a login comes back after a crash", async (context) => {
  const lab = setUp(context, "small-rig.toml");
  await lab.start(["sim", "--pty", `${lab.folder}/port`], /port/);
  fs.mkdirSync(`${lab.folder}/programmes`);
  lab.write(
    "programmes/hold.toml",
    `name = "Hold \${load}"
     parameters = { load = "5 kN" }
     specimen = { id = "S-1" }
     unload = { time = "1 s" }
     step = [{ kind = "ramp", force = "$load", time = "1 s" }, { kind = "hold", time = "9 min" }]`,
  );
  const options = ["--origin", "https://rig.example.org", "--programmes", "programmes"];
  const daemon = await lab.serve(options);
  const page = await lab.open(daemon.match);
  await page.getByText("Log in to see this rig.").waitFor();
  await logIn(page);
  const diagram = page.getByRole("group", { name: "Block diagram" });
  await diagram.getByText("Force", { exact: true }).waitFor();
  assert.doesNotMatch(await diagram.textContent(), /Torsion|coil|Spray|Flood|Drain|P1/);

  await page.getByRole("link", { name: "New test" }).click();
  await page.getByRole("radio", { name: "Saved programme" }).check();
  assert.equal(await page.getByRole("radio", { name: "Temperature" }).count(), 0);
  await page.getByRole("radio", { name: "Hold 5 kN" }).check();
  await field(page, "Load").fill("8 kN");
  await field(page, "Name on its label").fill("S-2");
  await inspect(page, "saved");
  await button(page, "Rehearse").click();
  await button(page, "Start the test…").click();
  await button(page, "Start now").click();
  await diagram.getByText("set 8.0").waitFor();
  await inspect(page, "small-rig");

  daemon.kill("SIGKILL");
  await once(daemon, "exit");
  await page.getByText("check the rig’s gauges").waitFor();
  await lab.serve(options, new URL(daemon.match).host);
  await logIn(page);
  await heading(page, "Interrupted");
  await page.getByText("Press Resume").waitFor();
  await inspect(page, "interrupted");
  await button(page, "Resume").click();
  await button(page, "Load and resume").click();
  await button(page, "Stop").click();
  await button(page, "Stop and unload").click();
  await heading(page, "Stopped");
});
