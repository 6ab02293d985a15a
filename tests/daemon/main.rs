//! Runs and the daemon, through the real program, a pseudo-terminal and a SQLite file.
#![allow(clippy::unwrap_used)]

#[path = "../common/mod.rs"]
mod common;
mod database;
mod disk;
mod foreground;
mod kills;
mod programmes;
mod serving;

use common::{Background, Lab, wait_for};
use rustix::process::Signal;
use serde_json::Value;

const RAMP: &str = r#"{ kind = "ramp", force = "100 kN", time = "1 s" }"#;
const HOLD: &str = r#"{ kind = "hold", time = "1 h" }"#;

fn cycles(count: u32) -> String {
    let force = r#"force = { min = "50 kN", max = "100 kN" }"#;
    format!(r#"{{ kind = "cycle", {force}, period = "0.8 s", cycles = {count} }}"#)
}

fn programme(steps: &[&str]) -> String {
    let head = "mount = \"bearing\"\nspecimen = { id = \"T-1\" }";
    format!("{head}\nunload = {{ time = \"0.5 s\" }}\nstep = [{}]\n", steps.join(",\n"))
}

/// A lab with `test.toml`, and an RP 5 that is patient with a busy machine.
fn lab(steps: &[&str]) -> Lab {
    let lab = Lab::new();
    let rig = include_str!("../../config/rig.toml").replace("/dev/ttyS0", "plc");
    lab.write("rig.toml", rig.replace("\"100 ms\"", "\"900 ms\"").replace("\"1 s\"", "\"4 s\""));
    lab.write("test.toml", programme(steps));
    lab
}

/// The simulator as a process of its own, which outlives any daemon.
fn simulate(lab: &Lab, args: &[&str]) -> Background {
    let sim = lab.spawn(&[&["sim", "--pty", "plc"], args].concat());
    wait_for("the simulator", || lab.path("plc").exists().then_some(()));
    sim
}

fn serve(lab: &Lab, args: &[&str]) -> Background {
    let daemon = lab.spawn(&[&["serve"], args].concat());
    until(lab, "the daemon", |_| true);
    daemon
}

fn status(lab: &Lab) -> Option<Value> {
    let output = lab.output(&["status", "--json"]);
    output.status.success().then(|| serde_json::from_slice(&output.stdout).unwrap())
}

fn until(lab: &Lab, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
    wait_for(what, || status(lab).filter(&holds))
}

fn until_time(lab: &Lab, time: f64) -> Value {
    until(lab, "the run's time", |status| status["run"]["duration_s"].as_f64() > Some(time))
}

fn until_ended(lab: &Lab) -> Value {
    until(lab, "the run's end", |status| !status["run"]["outcome"].is_null())["run"].clone()
}

/// Outcome and cause of the last run, as stored.
fn verdict(lab: &Lab) -> String {
    let runs = lab.json(&["runs"]);
    let run = runs.as_array().unwrap().last().unwrap();
    [&run["outcome"], &run["cause"]].map(|part| part.as_str().unwrap_or("-")).join(" ")
}

fn count(lab: &Lab, kind: &str) -> i64 {
    lab.query(&format!("SELECT count(*) FROM events WHERE run NOT NULL AND kind = '{kind}'"))
}

/// The modes in a `--trace` of the RP 5's function 23, without repeats.
fn modes(process: &Background) -> Vec<u8> {
    let log = process.stderr();
    let writes = log.lines().filter_map(|line| line.split_once("> 01 17 "));
    let mode = |(_, frame): (_, &str)| frame.split(' ').nth(12).unwrap().parse().unwrap();
    let mut modes: Vec<u8> = writes.map(mode).collect();
    modes.dedup();
    modes
}
