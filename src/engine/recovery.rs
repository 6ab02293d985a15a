//! The way back into an interrupted run: temperature first, then a look at the specimen under a
//! low load, then the load, and only then the lock.

use serde::{Deserialize, Serialize};

use super::{Cycle, course::Setpoints, senses::Senses};
use crate::{
    programme::{Axes, Axis, Programme, Pumps},
    rig::Rig,
    units::{Force, Length, Stiffness},
};

const KELVIN_A_SECOND: f64 = 1.0;
/// Kelvin within which the temperature counts as restored.
const WARM: f64 = 5.0;
/// The probe's share of the largest force that the specimen has carried.
const PROBE: f64 = 0.2;
/// The share of its stiffness that the specimen must have left: of one measured, or calculated.
const SOUND: [f64; 2] = [0.7, 0.3];
const SETTLING: f64 = 1.0;
/// Seconds after which a load that lingers, or a temperature that is merely near, is accepted.
const PATIENCE: f64 = 60.0;
/// Kelvin of change within which expansion does not falsify a stiffness.
const STEADY: f64 = 3.0;
/// By how much of the largest force the old stroke may take more force than it did.
const EXCESS: f64 = 0.15;

/// What a run has learnt of its specimen, to know it again.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Memory {
    pub stiffness: Option<f64>,
    /// The last force, and the largest either way.
    force: f64,
    largest: f64,
    /// Force, stroke and temperature at the start of a secant, and how many have been taken.
    mark: Option<[f64; 3]>,
    secants: u8,
}

impl Memory {
    pub fn learn(&mut self, cycle: &Cycle) {
        if cycle.temperature.is_none_or(|(low, high)| high - low <= STEADY) {
            self.stiffness = cycle.stiffness.or(self.stiffness);
        }
    }

    /// The first loading gives the stiffness, from one doubling of the force to the next.
    pub fn observe(&mut self, senses: &Senses, planned: f64) {
        let Axes([Some(force), stroke, _, temperature]) = senses.axes else { return };
        self.force = force;
        if force.abs() > self.largest.abs() {
            self.largest = force;
        }
        let least = (0.05 * planned).max(100.0 * senses.resolution(Axis::Force)).max(1.0);
        let Some(stroke) = stroke.filter(|_| self.secants < 3 && force.abs() > least) else {
            return;
        };
        let now = [force, stroke, temperature.unwrap_or_default()];
        let [from, start, warmth] = *self.mark.get_or_insert(now);
        if (now[2] - warmth).abs() > STEADY || force * from < 0.0 {
            self.mark = Some(now);
        } else if force / from >= 2.0 {
            let moved = (stroke - start).abs();
            if moved > (30.0 * senses.resolution(Axis::Stroke)).max(0.01) {
                self.stiffness = Some((force - from).abs() / moved);
            }
            (self.mark, self.secants) = (Some(now), self.secants + 1);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Releasing,
    Warming,
    Probing,
    Loading,
}

pub enum Verdict {
    Going,
    /// The specimen is as it was.
    Sound(String),
    Broken(String),
    Doubtful(String),
    Back,
}

#[derive(Clone, Debug)]
pub struct Recovery {
    pub setpoints: Setpoints,
    stage: Stage,
    goal: Setpoints,
    memory: Memory,
    pumps: Pumps,
    /// Zero if there is nothing to compare.
    probe: f64,
    /// The stiffness to expect, and the share of it that is enough.
    expected: Option<(f64, f64)>,
    /// The ramp under way, its length and its clock.
    ramp: (Axes<f64>, Axes<f64>),
    length: f64,
    time: f64,
    /// The stroke before the probe, and force and stroke once the slack is taken up.
    unloaded: f64,
    seated: Option<(f64, f64)>,
}

impl Recovery {
    pub fn new(
        rig: &Rig,
        programme: &Programme,
        (from, goal): (Setpoints, Setpoints),
        memory: Memory,
        senses: &Senses,
    ) -> Self {
        let count = senses.resolution(Axis::Force);
        let size = memory.largest.abs();
        let possible =
            from.axial == Axis::Force && rig.roles.stroke.is_some() && size > 50.0 * count;
        let probe = (PROBE * size).max(size.min(100.0 * count)).copysign(memory.largest);
        let pumps = Pumps::new(rig, &programme.specimen);
        let calculated = programme.specimen.stiffness().map(|_| (1.0 / pumps.compliance, SOUND[1]));
        let mut recovery = Self {
            setpoints: from,
            stage: Stage::Releasing,
            goal,
            memory,
            probe: if possible && size > 0.01 * programme.plan.largest_force { probe } else { 0.0 },
            expected: memory.stiffness.map(|known| (known.abs(), SOUND[0])).or(calculated),
            pumps,
            ramp: Default::default(),
            length: 0.0,
            time: 0.0,
            unloaded: 0.0,
            seated: None,
        };
        // The rig may still be venting, or may never have let go.
        let mut to = from.values;
        to[Axis::Torque] = 0.0;
        if from.axial == Axis::Force {
            to[Axis::Force] = 0.0;
        }
        if to == from.values {
            recovery.warm(senses);
        } else {
            recovery.begin(
                Stage::Releasing,
                to,
                programme.options.unloading(from.values[Axis::Force]),
            );
        }
        recovery
    }

    fn warm(&mut self, senses: &Senses) {
        let (mut to, from) = (self.setpoints.values, &mut self.setpoints.values[Axis::Temperature]);
        if self.goal.heated {
            *from = senses.axes[Axis::Temperature].unwrap_or(*from);
            to[Axis::Temperature] = self.goal.values[Axis::Temperature];
        }
        let length = (to[Axis::Temperature] - *from).abs() / KELVIN_A_SECOND;
        self.setpoints.heated = self.goal.heated;
        self.begin(Stage::Warming, to, length);
    }

    fn begin(&mut self, stage: Stage, to: Axes<f64>, length: f64) {
        (self.stage, self.ramp, self.length, self.time) =
            (stage, (self.setpoints.values, to), length, 0.0);
    }

    pub fn describe(&self) -> &'static str {
        match self.stage {
            Stage::Releasing => "Taking off what is left of the load.",
            Stage::Warming => "Restoring the temperature, with the specimen unloaded.",
            Stage::Probing => "Checking the specimen's stiffness at a low load.",
            Stage::Loading => "Ramping back to the last load.",
        }
    }

    pub fn advance(&mut self, time: f64, programme: &Programme, senses: &Senses) -> Verdict {
        self.time += time;
        let ((from, to), share) = (self.ramp, (self.time / self.length.max(1e-9)).min(1.0));
        let values = Axes::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * share);
        if time > 0.0 {
            self.setpoints.trend =
                values[Axis::Temperature] - self.setpoints.values[Axis::Temperature];
        }
        self.setpoints.values = values;
        let settled = self.time >= self.length + SETTLING;
        let near =
            |axis: Axis, band: f64| senses.axes[axis].is_some_and(|v| (v - to[axis]).abs() <= band);
        let overdue = self.time >= self.length + PATIENCE;
        let warm = if overdue { programme.options.temperature_lag.max(WARM) } else { WARM };
        let loaded = self.setpoints.axial == Axis::Force
            && senses.is_loaded(Axis::Force, self.memory.largest.abs());
        match self.stage {
            Stage::Releasing if settled && (!loaded || overdue) => self.warm(senses),
            Stage::Warming if settled && (!self.goal.heated || near(Axis::Temperature, warm)) => {
                self.unloaded = senses.axes[Axis::Stroke].unwrap_or_default();
                if self.probe == 0.0 {
                    self.load(programme, senses);
                } else {
                    let mut to = values;
                    to[Axis::Force] = self.probe;
                    self.begin(Stage::Probing, to, self.ramp_time(programme, self.probe));
                }
            }
            Stage::Probing => {
                let verdict = self.judge(senses, settled);
                if matches!(verdict, Verdict::Sound(_)) {
                    self.load(programme, senses);
                }
                return verdict;
            }
            Stage::Loading if self.is_overloading(senses) => {
                let message = format!(
                    "The old stroke takes more than the {} that it did. Check whether the specimen or the piston has been moved.",
                    Force(self.memory.force)
                );
                return Verdict::Doubtful(message);
            }
            // A load that never arrives is left to the following error to judge.
            Stage::Loading if settled => {
                let arrived = near(Axis::Force, 0.01 * self.memory.largest.abs())
                    || self.setpoints.axial == Axis::Stroke;
                if arrived || self.time > self.length + 5.0 * SETTLING {
                    return Verdict::Back;
                }
            }
            _ => {}
        }
        Verdict::Going
    }

    fn is_overloading(&self, senses: &Senses) -> bool {
        let room = (EXCESS * self.memory.largest.abs()).max(20.0 * senses.resolution(Axis::Force));
        self.setpoints.axial == Axis::Stroke
            && senses.axes[Axis::Force]
                .is_some_and(|now| now.abs() > self.memory.force.abs() + room)
    }

    /// As gently as the unloading, and well within the pumps' flow.
    fn ramp_time(&self, programme: &Programme, force: f64) -> f64 {
        let pumps = self.pumps.force_rate(force).map_or(0.0, |rate| 1.5 * force.abs() / rate);
        programme.options.unloading(force).max(pumps)
    }

    fn load(&mut self, programme: &Programme, senses: &Senses) {
        let mut to = self.goal.values;
        if self.goal.axial == Axis::Stroke {
            to[Axis::Force] = self.memory.force;
            // Near its strength a specimen is safe only in stroke control, which it had.
            if !self.goal.locked {
                let now = senses.axes[Axis::Stroke].unwrap_or(self.setpoints.values[Axis::Stroke]);
                (self.setpoints.axial, self.setpoints.values[Axis::Stroke]) = (Axis::Stroke, now);
            }
        }
        self.begin(Stage::Loading, to, self.ramp_time(programme, to[Axis::Force]));
    }

    fn judge(&mut self, senses: &Senses, settled: bool) -> Verdict {
        let Axes([Some(force), Some(stroke), ..]) = senses.axes else { return Verdict::Going };
        let moved = (stroke - self.unloaded).abs();
        let room =
            self.expected.map_or(10.0, |(stiffness, _)| 2.0 + 5.0 * self.probe.abs() / stiffness);
        if moved > room {
            let (moved, force) = (Length(moved), Force(force));
            return Verdict::Broken(format!(
                "The specimen broke while the run was interrupted: it gave way by {moved} under {force}."
            ));
        }
        if force / self.probe > 0.3 {
            self.seated.get_or_insert((force, stroke));
        }
        if !settled || force / self.probe < 0.9 && self.time < self.length + 5.0 * SETTLING {
            return Verdict::Going;
        }
        let advice = "Inspect the specimen before it is loaded again.";
        let Some((from, start)) = self.seated.filter(|_| force / self.probe > 0.6) else {
            let (probe, force) = (Force(self.probe), Force(force));
            return Verdict::Doubtful(format!(
                "The specimen took only {force} of {probe}. {advice}"
            ));
        };
        let now = ((force - from) / (stroke - start).abs().max(1e-6)).abs();
        let found = format!("Its stiffness is {}", Stiffness(now));
        match self.expected {
            Some((was, enough)) if now < enough * was => Verdict::Doubtful(format!(
                "The specimen has changed. {found}, not {}. {advice}",
                Stiffness(was)
            )),
            Some((was, _)) => Verdict::Sound(format!(
                "The specimen is whole. {found}, against {}.",
                Stiffness(was)
            )),
            None => Verdict::Sound(format!("The specimen carries load. {found}.")),
        }
    }
}
