//! The ramp down at the end of a run.

use super::{course::Setpoints, senses::Senses};
use crate::{
    programme::{Axis, Programme},
    rig::Rig,
};

/// Seconds that the load may lag the ramp before the PLC is left to vent it.
const PATIENCE: f64 = 10.0;

#[derive(Clone, Debug)]
pub struct Unloading {
    pub from: Setpoints,
    /// The measured force when it began.
    force: f64,
    length: f64,
    time: f64,
}

impl Unloading {
    pub fn new(rig: &Rig, programme: &Programme, mut from: Setpoints, senses: &Senses) -> Self {
        let force = senses.axes[Axis::Force].unwrap_or_default();
        if from.axial == Axis::Stroke && Axis::Force.is_driven(rig) {
            (from.axial, from.values[Axis::Force]) = (Axis::Force, force);
        }
        (from.heated, from.locked) = (false, false);
        let most = if from.axial == Axis::Force { from.values[Axis::Force] } else { force };
        Self { from, force, length: programme.options.unloading(most), time: 0.0 }
    }

    pub fn remaining(&self) -> f64 {
        (self.length - self.time).max(0.0)
    }

    /// None once the load is off.
    pub fn advance(
        &mut self,
        time: f64,
        programme: &Programme,
        senses: &Senses,
    ) -> Option<Setpoints> {
        let loaded = senses
            .is_loaded(Axis::Force, programme.plan.largest_force.max(self.force.abs()))
            || senses.is_loaded(Axis::Torque, programme.plan.largest(Axis::Torque));
        // A rig with only stroke control must not push a stretched specimen back to its length.
        let through = senses.axes[Axis::Force].is_some_and(|force| force * self.force <= 0.0);
        if self.time >= self.length && (!loaded || self.time >= self.length + PATIENCE)
            || self.from.axial == Axis::Stroke && through
        {
            return None;
        }
        self.time += time;
        let mut setpoints = self.from;
        for axis in [self.from.axial, Axis::Torque] {
            setpoints.values[axis] *= self.remaining() / self.length;
        }
        Some(setpoints)
    }
}
