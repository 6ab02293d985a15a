//! What crosses the wire: a sample one way and a demand the other.

use serde::{Deserialize, Serialize};

use super::Rig;

/// One poll's answer, in the PLC's raw counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// Seconds on a monotonic clock.
    pub time: f64,
    /// One for each of the rig's channels; none where its device gave no answer.
    pub counts: Vec<Option<f64>>,
    pub flags: Flags,
    pub scan: Option<u32>,
    /// The PLC no longer holds the mode that it was sent before an outage.
    pub restarted: bool,
    /// The devices beside the PLC whose last poll failed.
    pub failing: Vec<usize>,
}

/// The rig's flags, by their index in the rig file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags {
    pub known: u64,
    pub set: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Safe,
    Force,
    Stroke,
}

/// Everything that the daemon wants of the rig, in raw counts. The link adds the heartbeat.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Demand {
    pub mode: Mode,
    /// One for each of the rig's setpoints.
    pub setpoints: Vec<f64>,
    /// One bit for each of the rig's outputs.
    pub outputs: u64,
}

/// A sample's values in internal units, in the order of [`Rig::measurements`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Readings(pub Vec<Option<f64>>);

impl Flags {
    /// None for a flag that the rig lacks or that did not arrive.
    pub fn get(self, index: Option<usize>) -> Option<bool> {
        let index = index?;
        (self.known >> index & 1 == 1).then_some(self.set >> index & 1 == 1)
    }

    pub fn put(&mut self, index: usize, on: bool) {
        self.known |= 1 << index;
        self.set = self.set & !(1 << index) | u64::from(on) << index;
    }
}

impl Mode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Force => "force",
            Self::Stroke => "stroke",
        }
    }
}

impl Demand {
    /// Pumps, heater and water off, the drain open, every setpoint at its safe value.
    pub fn safe(rig: &Rig) -> Self {
        Self {
            mode: Mode::Safe,
            setpoints: rig.setpoints.iter().map(|s| s.counts(s.safe)).collect(),
            outputs: rig.output("drain").map_or(0, |index| 1 << index),
        }
    }

    pub fn output(&self, index: Option<usize>) -> bool {
        index.is_some_and(|index| self.outputs >> index & 1 == 1)
    }
}

impl Readings {
    /// Takes over a sample's values.
    pub fn update(&mut self, rig: &Rig, sample: &Sample) {
        self.0.clear();
        let channels = rig.channels.iter().zip(&sample.counts);
        self.0.extend(channels.map(|(channel, counts)| channel.scaling.value((*counts)?)));
        if rig.measurements.len() > rig.channels.len() {
            let pressures = self.get(rig.roles.p1).zip(self.get(rig.roles.p2));
            let force = rig.cylinder.as_ref().zip(pressures).map(|(c, (p1, p2))| c.force(p1, p2));
            self.0.push(force);
        }
    }

    /// None for a measurement that the rig lacks, that did not arrive or that is out of range.
    pub fn get(&self, index: Option<usize>) -> Option<f64> {
        *self.0.get(index?)?
    }
}
