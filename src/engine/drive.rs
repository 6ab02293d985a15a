//! From setpoints to the counts that the PLC is sent. Every limit is applied here once more.

use super::{
    course::Setpoints,
    senses::Senses,
    thermal::{Stage, Thermal},
};
use crate::{
    detect::Commanded,
    programme::{Axes, Axis, Programme},
    rig::{Demand, Kind, Mode, Rig},
};

#[derive(Clone, Debug)]
pub struct Drive {
    pub demand: Demand,
    /// The demand's setpoints as they are stored: missing where the PLC does not follow them.
    pub followed: Vec<Option<f64>>,
    /// The same in the detectors' terms.
    pub commanded: Commanded,
    slots: Vec<Slot>,
    /// With the stroke as the rig counts it.
    bounds: Axes<(f64, f64)>,
    /// Heater, spray, flood pump and drain.
    outputs: [Option<usize>; 4],
    twists: bool,
}

#[derive(Clone, Debug)]
struct Slot {
    axis: Axis,
    /// What the axis's value is divided by: a chamber's area, negative for P2.
    area: Option<f64>,
    /// Whole counts within the bounds, so that rounding passes no limit.
    counts: (f64, f64),
}

impl Slot {
    fn part(&self, value: f64) -> f64 {
        self.area.map_or(value, |area| (value / area).max(0.0))
    }
}

impl Drive {
    pub fn new(rig: &Rig, programme: &Programme, zero: f64) -> Self {
        let mut bounds = programme.bounds;
        let ((low, high), (least, most)) = (bounds[Axis::Stroke], rig.bounds(rig.roles.stroke));

        bounds[Axis::Stroke] = ((low + zero).max(least), (high + zero).min(most));
        let slot = |setpoint: &crate::rig::Setpoint| {
            let axis = Axis::ALL.into_iter().find(|axis| axis.name() == setpoint.name);
            let chamber = rig.cylinder.as_ref().filter(|_| axis.is_none());
            let area = chamber.map(|c| if setpoint.name == "p1" { c.annulus } else { -c.piston });
            let mut slot = Slot { axis: axis.unwrap_or(Axis::Force), area, counts: (0.0, 0.0) };
            if axis.is_none() && area.is_none() {
                // A pressure means nothing without the cylinder, so it stays at its safe value.
                let safe = setpoint.counts(setpoint.safe);
                return Slot { counts: (safe, safe), ..slot };
            }
            let ends = <[f64; 2]>::from(bounds[slot.axis]);
            let [a, b] = ends.map(|end| setpoint.scaling.counts(slot.part(end.clamp(-1e18, 1e18))));
            slot.counts = match setpoint.point.kind {
                Kind::F32 => (a.min(b), a.max(b)),
                _ => ((a.min(b) - 1e-6).ceil(), (a.max(b) + 1e-6).floor()),
            };
            slot
        };
        let mut drive = Self {
            demand: Demand::safe(rig),
            followed: vec![None; rig.setpoints.len()],
            commanded: Commanded::default(),
            slots: rig.setpoints.iter().map(slot).collect(),
            bounds,
            outputs: ["heater", "spray", "flood", "drain"].map(|name| rig.output(name)),
            twists: programme.plan.reach[Axis::Torque].is_some(),
        };
        drive.go_safe(rig);
        drive
    }

    pub fn go_safe(&mut self, rig: &Rig) {
        self.demand = Demand::safe(rig);
        let slots = self.slots.iter().zip(&self.demand.setpoints);
        let vented = |axis| matches!(axis, Axis::Force | Axis::Torque);
        self.followed = slots.map(|(slot, counts)| vented(slot.axis).then_some(*counts)).collect();
        self.commanded = Commanded {
            mode: Some(Mode::Safe),
            cycle: self.commanded.cycle,
            ..Commanded::default()
        };
    }

    pub fn command(
        &mut self,
        rig: &Rig,
        setpoints: &Setpoints,
        senses: &Senses,
        thermal: &Thermal,
    ) {
        let followed = Axes::from_fn(|axis| match axis {
            Axis::Force | Axis::Stroke => axis == setpoints.axial,
            Axis::Torque => true,
            Axis::Temperature => setpoints.heated,
        });
        // An idle axis tracks its measurement, so that a PLC can switch to it at any moment.
        let values = Axes::from_fn(|axis| {
            let idle = senses.axes[axis].filter(|_| !followed[axis]);
            let zero = if axis == Axis::Stroke { senses.zero } else { 0.0 };
            let (low, high) = self.bounds[axis];
            (idle.unwrap_or(setpoints.values[axis]) + zero).max(low).min(high)
        });
        let [heater, spray, flood, drain] = self.outputs;
        // Without a heater output, only its setpoint can turn a furnace off.
        let furnace_off = heater.is_none() && !thermal.heater;
        for (index, (slot, setpoint)) in self.slots.iter().zip(&rig.setpoints).enumerate() {
            let counts = match slot.axis {
                Axis::Temperature if furnace_off => setpoint.counts(setpoint.safe),
                axis => {
                    setpoint.counts(slot.part(values[axis])).max(slot.counts.0).min(slot.counts.1)
                }
            };
            self.demand.setpoints[index] = counts;
            self.followed[index] = followed[slot.axis].then_some(counts);
        }
        let cooling = thermal.is_cooling();
        let switches = [
            (heater, thermal.heater),
            (spray, cooling),
            (flood, thermal.stage == Stage::Flood),
            (drain, !cooling),
        ];
        let bits = switches.into_iter().filter_map(|(output, on)| Some(u64::from(on) << output?));
        self.demand.outputs = bits.sum();
        self.demand.mode = if setpoints.axial == Axis::Stroke { Mode::Stroke } else { Mode::Force };
        let given = |axis: Axis| followed[axis].then_some(values[axis]);
        self.commanded = Commanded {
            mode: Some(self.demand.mode),
            force: given(Axis::Force),
            stroke: given(Axis::Stroke),
            torque: given(Axis::Torque).filter(|_| self.twists),
            temperature: given(Axis::Temperature),
            heater: thermal.heater,
            cooling,
            cycle: self.commanded.cycle,
        };
    }
}
