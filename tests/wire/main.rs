//! `sim`, `probe` and `tare`, and runs over each kind of line, through the real program.
#![allow(clippy::unwrap_used)]

#[path = "../common/mod.rs"]
mod common;
mod probe;
mod runs;
mod sim;

use common::{Background, Lab, wait_for};
use serde_json::Value;

const RP5: &str = include_str!("../../config/rig.toml");
const FRAME: &str = include_str!("../../config/rigs/load-frame.toml");

fn edited(text: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(text.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

/// The RP 5 on the pseudo-terminal `plc`, patient with a busy machine.
fn rp5(edits: &[(&str, &str)]) -> String {
    edited(&edited(RP5, &[("/dev/ttyS0", "plc"), ("100 ms", "900 ms")]), edits)
}

/// Starts the simulator of a rig file, and gives the addresses at which it answers.
fn simulate(lab: &Lab, rig: &str, args: &[&str]) -> (Background, Value) {
    lab.write("simulated.toml", rig);
    let sim = lab.spawn(&[&["sim", "--json", "--config", "simulated.toml"], args].concat());
    let ready: Value = wait_for("the simulator", || serde_json::from_str(&sim.stdout()).ok());
    (sim, ready["addresses"].clone())
}

/// A lab with a simulated RP 5, and a rig file that says this of it.
fn lab_with(edits: &[(&str, &str)], args: &[&str]) -> (Lab, Background) {
    let lab = Lab::new();
    let (sim, _) = simulate(&lab, &rp5(&[]), &[&["--pty", "plc"], args].concat());
    lab.write("rig.toml", rp5(edits));
    (lab, sim)
}

/// A lab with a simulated load frame on TCP and its furnace on a pseudo-terminal.
fn frame_lab(edits: &[(&str, &str)]) -> (Lab, Background) {
    let lab = Lab::new();
    let rig = edited(FRAME, &[("/dev/ttyUSB0", "furnace"), ("192.168.0.10:502", "127.0.0.1:1")]);
    let (sim, addresses) = simulate(&lab, &rig, &["--pty", "furnace", "--tcp", "127.0.0.1:0"]);
    let host = format!("{}\ntimeout = \"900 ms\"", addresses[1]);
    lab.write("rig.toml", edited(&edited(&rig, &[("\"127.0.0.1:1\"", &host)]), edits));
    (lab, sim)
}
