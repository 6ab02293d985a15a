//! Steps, and the axes that they move.

use std::{
    fmt,
    ops::{Index, IndexMut, Range},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use super::{history::History, wave::Wave};
use crate::{
    rig::Rig,
    units::{Dimension, Time},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    Force,
    Stroke,
    Torque,
    Temperature,
}

/// One value for each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Axes<T>(pub [T; 4]);

#[derive(Clone, Debug)]
pub struct Step {
    /// Its place in the file: "2", or "2.1" within a `repeat`.
    pub number: String,
    pub name: Option<String>,
    pub kind: Kind,
    /// The values that it ramps to, or expects to stand.
    pub targets: Axes<Option<f64>>,
    /// Whether it holds the specimen's length.
    pub lock: bool,
    /// Any of these ends it early.
    pub until: Vec<Condition>,
    pub span: Range<usize>,
    /// Where the file says how fast it goes.
    pub pace_span: Range<usize>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Ramp(Pace),
    Hold {
        time: f64,
        within: Axes<Option<f64>>,
    },
    Cycle(Box<Cycling>),
    /// Its own steps are those that follow it, up to the index `end`.
    Repeat {
        times: u64,
        end: usize,
    },
    Wait(String),
    History(Arc<History>),
}

#[derive(Clone, Copy, Debug)]
pub enum Pace {
    Time(f64),
    Rate(Axis, f64),
}

#[derive(Clone, Debug)]
pub struct Cycling {
    pub swings: Axes<Option<Swing>>,
    pub wave: Wave,
    /// With `valid_cycles`, the most.
    pub cycles: u64,
    pub valid_cycles: Option<u64>,
    /// Shares of the range; the trim is zero without peak control.
    pub tolerance: f64,
    pub trim: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Swing {
    pub min: f64,
    pub max: f64,
    /// The share of a period by which it lags.
    pub phase: f64,
}

#[derive(Clone, Debug)]
pub struct Condition {
    /// Index into [`Rig::measurements`].
    pub measurement: usize,
    pub above: bool,
    pub value: f64,
    pub text: String,
}

impl Axis {
    pub const ALL: [Self; 4] = [Self::Force, Self::Stroke, Self::Torque, Self::Temperature];

    pub fn name(self) -> &'static str {
        Axes(["force", "stroke", "torque", "temperature"])[self]
    }

    pub fn dimension(self) -> Dimension {
        use Dimension::*;
        Axes([Force, Length, Torque, Temperature])[self]
    }

    pub fn rate(self) -> Dimension {
        use Dimension::*;
        Axes([ForceRate, Speed, TorqueRate, TemperatureRate])[self]
    }

    pub fn show(self, value: f64) -> String {
        self.dimension().show(value)
    }

    /// Where the rig measures it.
    pub fn measurement(self, rig: &Rig) -> Option<usize> {
        let roles = &rig.roles;
        Axes([roles.force, roles.stroke, roles.torque, roles.temperature])[self]
    }

    /// Whether the rig can both set and measure it.
    pub fn is_driven(self, rig: &Rig) -> bool {
        let has = |name| rig.setpoint(name).is_some();
        let set = match (self, &rig.handshake) {
            (_, None) => false,
            (Self::Force, Some(modes)) => {
                let pressures = rig.cylinder.is_some() && has("p1") && has("p2");
                modes.force.is_some() && (has("force") || pressures)
            }
            (Self::Stroke, Some(modes)) => modes.stroke.is_some() && has("stroke"),
            _ => has(self.name()),
        };
        set && self.measurement(rig).is_some()
    }
}

impl<T> Axes<T> {
    pub fn from_fn(value: impl FnMut(Axis) -> T) -> Self {
        Self(Axis::ALL.map(value))
    }
}

impl<T> Axes<Option<T>> {
    /// The axes that have a value.
    pub fn given(&self) -> impl Iterator<Item = (Axis, &T)> + Clone {
        Axis::ALL.into_iter().filter_map(|axis| Some((axis, self[axis].as_ref()?)))
    }
}

impl<T> Index<Axis> for Axes<T> {
    type Output = T;
    fn index(&self, axis: Axis) -> &T {
        &self.0[axis as usize]
    }
}

impl<T> IndexMut<Axis> for Axes<T> {
    fn index_mut(&mut self, axis: Axis) -> &mut T {
        &mut self.0[axis as usize]
    }
}

impl Step {
    pub fn names(&self, axis: Axis) -> bool {
        self.targets[axis].is_some()
            || (self.lock && axis == Axis::Stroke)
            || match &self.kind {
                Kind::Cycle(cycling) => cycling.swings[axis].is_some(),
                Kind::History(history) => history.columns[axis].is_some(),
                _ => false,
            }
    }

    /// Where its ramp leads: to its targets, or to where its cycles or its history begin.
    pub fn approach(&self, from: &Axes<f64>) -> Axes<f64> {
        Axes::from_fn(|axis| {
            let to = match &self.kind {
                Kind::Ramp(_) => self.targets[axis],
                Kind::Cycle(cycling) => {
                    cycling.swings[axis].map(|s| s.entry(&cycling.wave, from[axis]))
                }
                Kind::History(history) => history.at(axis, 0.0),
                _ => None,
            };
            to.unwrap_or(from[axis])
        })
    }

    /// How long that ramp takes.
    pub fn approach_time(&self, from: &Axes<f64>) -> f64 {
        let to = self.approach(from);
        let way = |axis: Axis| (to[axis] - from[axis]).abs();
        match &self.kind {
            Kind::Ramp(Pace::Time(time)) => *time,
            // Axes that go along must not jump when the leading one is already there.
            Kind::Ramp(Pace::Rate(lead, rate)) => {
                let others = Axis::ALL.iter().any(|axis| axis != lead && way(*axis) > 0.0);
                (way(*lead) / rate).max(if others { 1.0 } else { 0.0 })
            }
            // It sets out at the cycle's speed and slows to rest, so that lag spoils no first valley.
            Kind::Cycle(cycling) => (cycling.swings.given())
                .map(|(axis, swing)| {
                    let falls = to[axis] < from[axis];
                    2.0 * way(axis) / swing.range()
                        * if falls { cycling.wave.fall } else { cycling.wave.rise }
                })
                .fold(0.0, f64::max),
            Kind::History(history) if to != *from => history.lead_in,
            _ => 0.0,
        }
    }

    /// How long it takes after that ramp, if nothing holds it up or ends it early.
    pub fn body_time(&self) -> f64 {
        match &self.kind {
            Kind::Hold { time, .. } => *time,
            Kind::Cycle(cycling) => cycling.planned() as f64 * cycling.wave.period(),
            Kind::History(history) => history.duration(),
            _ => 0.0,
        }
    }
}

impl Cycling {
    pub fn planned(&self) -> u64 {
        self.valid_cycles.unwrap_or(self.cycles)
    }
}

impl Swing {
    pub fn range(&self) -> f64 {
        self.max - self.min
    }

    pub fn at(&self, wave: &Wave, time: f64) -> f64 {
        self.min + self.range() * wave.lagging(time, self.phase).0
    }

    /// Where the first cycle begins. Its rise starts from any load within the range.
    fn entry(&self, wave: &Wave, from: f64) -> f64 {
        if self.phase == 0.0 { from.clamp(self.min, self.max) } else { self.at(wave, 0.0) }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let list = |parts: &mut dyn Iterator<Item = String>| parts.collect::<Vec<_>>().join(", ");
        if let Some(name) = &self.name {
            write!(f, "{name}: ")?;
        }
        let targets = list(&mut self.targets.given().map(|(axis, to)| axis.show(*to)));
        match &self.kind {
            Kind::Ramp(Pace::Time(time)) if targets.is_empty() => {
                write!(f, "hold for {}", Time(*time))?
            }
            Kind::Ramp(Pace::Time(time)) => write!(f, "ramp to {targets} in {}", Time(*time))?,
            Kind::Ramp(Pace::Rate(axis, rate)) => {
                write!(f, "ramp to {targets} at {}", axis.rate().show(*rate))?;
            }
            Kind::Hold { time, within } => {
                write!(f, "hold for {}", Time(*time))?;
                let bands = list(&mut within.given().map(|(a, b)| a.dimension().change().show(*b)));
                if !bands.is_empty() {
                    write!(f, " within {bands}")?;
                }
            }
            Kind::Cycle(cycling) => {
                let range =
                    |(a, s): (Axis, &Swing)| format!("{} to {}", a.show(s.min), a.show(s.max));
                let ranges = list(&mut cycling.swings.given().map(range));
                let valid = if cycling.valid_cycles.is_some() { " valid" } else { "" };
                let (count, wave) = (cycling.planned(), cycling.wave);
                let plural = if count == 1 { "" } else { "s" };
                let (shape, period) = (wave.name(), Time(wave.period()));
                write!(f, "{count}{valid} {shape} cycle{plural} of {period}, {ranges}")?;
                if cycling.trim > 0.0 {
                    write!(f, ", with peak control")?;
                }
            }
            Kind::Repeat { times, .. } => write!(f, "repeat {times} times")?,
            Kind::Wait(message) => write!(f, "wait for the operator: {message}")?,
            Kind::History(history) => write!(f, "play {}", history.name)?,
        }
        if self.lock {
            write!(f, ", stroke locked")?;
        }
        for (index, condition) in self.until.iter().enumerate() {
            write!(f, "{} {}", if index == 0 { ", or until" } else { " or" }, condition.text)?;
        }
        Ok(())
    }
}
