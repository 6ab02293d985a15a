//! What the rig's flags must show, before the start and throughout.

use super::AGREEING;
use crate::{
    input::Problem,
    programme::{Axis, Programme},
    rig::{Flags, Rig},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    Always,
    /// While the temperature has a setpoint.
    Heated,
    /// Once the heater has been on for a while.
    Heating,
}

#[derive(Clone, Debug)]
struct Interlock {
    flag: usize,
    wanted: bool,
    when: When,
    problem: Problem,
    /// Samples in a row that showed otherwise.
    open: u32,
}

#[derive(Clone, Debug)]
pub struct Interlocks {
    interlocks: Vec<Interlock>,
    emergency_stop: Option<usize>,
    watchdog: Option<usize>,
    running: Option<usize>,
}

impl Interlocks {
    pub fn new(rig: &Rig, programme: Option<&Programme>) -> Self {
        let mut interlocks = Vec::new();
        let mut need = |flag: Option<usize>, wanted, when, message: &str, help: &str| {
            let problem = Problem::new(message, help);
            interlocks.extend(flag.map(|flag| Interlock { flag, wanted, when, problem, open: 0 }));
        };
        if let Some(programme) = programme {
            let always = [
                ("ready", "the hydraulics are not ready", "switch them on at the rig's panel"),
                ("remote", "the rig does not allow remote control", "switch its panel to remote"),
                (
                    "clamps_closed",
                    "the clamps are not closed",
                    "close them, and check their pressure",
                ),
            ];
            for (flag, message, help) in always {
                need(rig.flag(flag), true, When::Always, message, help);
            }
            for mount in programme.mount(rig).iter() {
                for &(flag, wanted) in &mount.flags {
                    let (name, shown) = (&mount.name, &rig.flags[flag].name);
                    let message =
                        format!("mount \"{name}\" is not fitted: `{shown}` is {}", !wanted);
                    need(
                        Some(flag),
                        wanted,
                        When::Always,
                        &message,
                        "fit it, or change the programme's `mount`",
                    );
                }
            }
            if programme.plan.reach[Axis::Temperature].is_some() {
                let (coil, jacket) = (rig.flag("coil_water"), rig.flag("jacket_drained"));
                need(coil, true, When::Heated, "the coil water is not flowing", "open its supply");
                need(
                    jacket,
                    true,
                    When::Heating,
                    "the jacket is not drained",
                    "check its drain, and for leaks",
                );
            }
        }
        Self {
            interlocks,
            emergency_stop: rig.flag("emergency_stop"),
            watchdog: rig.flag("watchdog_tripped"),
            running: rig.flag("running"),
        }
    }

    pub fn emergency_stop(&self, flags: Flags) -> bool {
        flags.get(self.emergency_stop) == Some(true)
    }

    /// None on a rig that does not report its watchdog.
    pub fn watchdog_tripped(&self, flags: Flags) -> Option<bool> {
        flags.get(self.watchdog)
    }

    /// None on a rig that does not report pauses.
    pub fn panel_paused(&self, flags: Flags) -> Option<bool> {
        flags.get(self.running).map(|running| !running)
    }

    /// The flags that the run cannot do without.
    pub fn flags(&self) -> impl Iterator<Item = usize> {
        self.interlocks.iter().map(|interlock| interlock.flag).chain(self.emergency_stop)
    }

    /// What forbids a start.
    pub fn blocking(&self, flags: Flags) -> Option<Problem> {
        if self.emergency_stop(flags) {
            let help = "find out why, release it, and reset the rig at its panel";
            return Some(Problem::new("the emergency stop is pressed", help));
        }
        let open = |i: &&Interlock| flags.get(Some(i.flag)) == Some(!i.wanted);
        self.interlocks.iter().find(open).map(|interlock| interlock.problem.clone())
    }

    /// The first interlock that is open, and whether it has been for long enough to trip.
    pub fn observe(
        &mut self,
        flags: Flags,
        applies: impl Fn(When) -> bool,
    ) -> Option<(&Problem, bool)> {
        for interlock in &mut self.interlocks {
            let open = flags.get(Some(interlock.flag)) == Some(!interlock.wanted)
                && applies(interlock.when);
            interlock.open = if open { interlock.open.saturating_add(1) } else { 0 };
        }
        let longest = self.interlocks.iter().rev().max_by_key(|interlock| interlock.open)?;
        (longest.open > 0).then_some((&longest.problem, longest.open >= AGREEING))
    }
}
