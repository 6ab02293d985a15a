//! The link against real pseudo-terminals and sockets. A machine under load may make any exchange
//! time out, so the tests say what must never happen and what must happen in the end.

mod devices;
mod faults;
mod peer;
mod requests;

use super::*;
use crate::{
    input::Source,
    rig::{RP5, Transport},
};

const FRAME: &str = include_str!("../../../config/rigs/load-frame.toml");

/// A rig file after some edits, with its devices pointed at nothing.
fn rig(text: &str, edits: &[(&str, &str)]) -> Rig {
    let text = edits.iter().fold(text.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    });
    let mut rig = Rig::parse(&Source::new("rig.toml", text)).unwrap();
    for device in &mut rig.devices {
        match &mut device.transport {
            Transport::Serial { port, .. } => port.insert_str(0, "/nonexistent"),
            Transport::Tcp { host } | Transport::Converter { host, .. } => host.clear(),
        }
    }
    rig
}

fn link(rig: &Rig) -> Link {
    Link::new(rig, Options::default()).unwrap()
}

fn demand(rig: &Rig, mode: Mode, setpoints: &[(&str, f64)]) -> Demand {
    let mut demand = Demand { mode, ..Demand::safe(rig) };
    for &(name, counts) in setpoints {
        demand.setpoints[rig.setpoint(name).unwrap()] = counts;
    }
    demand
}

#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(now() - began < 60.0, "it never happened");
        sleep_until(now() + 2e-3);
    }
}
