//! The cylinder, its pumps and the PLC's axial loop.

use super::{
    Setup, lag,
    specimen::{Load, Specimen},
};
use crate::rig::{Cylinder, Rig};

/// Seconds by which the loop trails its setpoint.
const LOOP_LAG: f64 = 0.04;
/// The oil column behind the piston at mid-stroke, where the rig file bounds no stroke.
const COLUMN: f64 = 250.0;
/// In mm/s, for a rig that lists no pumps.
const UNLIMITED_SPEED: f64 = 100.0;
/// The smallest dose of the high-pressure valves, in mm of piston travel.
const VALVE_DOSE: f64 = 0.004;
const PUMP_CHANGEOVER: f64 = 0.1;

/// What the valves are told to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    Force(f64),
    Stroke(f64),
    /// All shut.
    Hold,
    /// Both chambers empty with this time constant.
    Vent(f64),
}

#[derive(Clone, Debug)]
pub struct Hydraulics {
    cylinder: Option<Cylinder>,
    column: f64,
    frame: f64,
    start: f64,
    end_stops: (f64, f64),
    /// Where the piston would stand if oil did not compress.
    pumped: f64,
    pub force: f64,
    pub stroke: f64,
    /// The force in each chamber while the throttles brake a thrown piston.
    braking: f64,
    /// The thrown piston's pull on the force reading, which dies away.
    recoil: f64,
    high_pressure: bool,
    changeover: f64,
    holds_stroke: bool,
}

impl Hydraulics {
    pub fn new(rig: &Rig, setup: &Setup) -> Self {
        let (low, high) = rig.bounds(rig.roles.stroke);
        let column = if (high - low).is_finite() { (high - low) / 2.0 } else { COLUMN };
        let start = setup.start_stroke;
        let stop = |limit: f64, side: f64| match limit.is_finite() {
            true => limit + side * 0.04 * column,
            false => start + side * COLUMN,
        };
        Self {
            cylinder: rig.cylinder.clone(),
            column,
            frame: rig.frame_stiffness.map_or(0.0, f64::recip),
            start,
            end_stops: (stop(low, -1.0), stop(high, 1.0)),
            pumped: start,
            force: 0.0,
            stroke: start,
            braking: 0.0,
            recoil: 0.0,
            high_pressure: false,
            changeover: 0.0,
            holds_stroke: false,
        }
    }

    /// The force as the sensors feel it.
    pub fn felt_force(&self) -> f64 {
        self.force + self.recoil
    }

    pub fn pressures(&self) -> (f64, f64) {
        self.cylinder.as_ref().map_or((0.0, 0.0), |cylinder| {
            let (p1, p2) = cylinder.pressures(self.felt_force());
            (p1 + self.braking / cylinder.annulus, p2 + self.braking / cylinder.piston)
        })
    }

    /// Piston travel for each newton that goes into the oil. Without a cylinder, the drive is
    /// taken to give a fifth of what the specimen does.
    fn oil(&self, specimen: f64) -> f64 {
        let oil = |c: &Cylinder| self.column / (c.bulk_modulus * c.area(self.force));
        self.cylinder.as_ref().map_or(0.2 * specimen, oil)
    }

    /// Moves on with the specimen in place, and tells whether it still holds.
    pub fn load(&mut self, drive: Drive, specimen: &mut Specimen, load: Load, step: f64) -> bool {
        let elastic = specimen.compliance(load.temperature);
        let oil = self.oil(elastic);
        let compliance = oil + self.frame + elastic;
        self.pump(drive, compliance, step);
        let slack = self.start + specimen.free_elongation(load.temperature);
        let Some(force) =
            specimen.carry((self.pumped - slack) / compliance, compliance, load, step)
        else {
            return false;
        };
        self.force = force;
        self.stroke = self.pumped - oil * force;
        true
    }

    /// Lets the specimen slip in its grips, so that this share of the force is lost.
    pub fn slip(&self, specimen: &mut Specimen, temperature: f64, share: f64) {
        // A stroke loop takes back what the oil gives, and the force falls until it has.
        let piston = if self.holds_stroke { self.stroke } else { self.pumped };
        specimen.set += share * (piston - self.start - specimen.free_elongation(temperature));
    }

    /// The specimen has let go: the compressed oil throws the piston.
    pub fn release(&mut self) {
        self.braking = 0.3 * self.force.abs();
        self.recoil = -0.05 * self.force;
        self.force = 0.0;
    }

    /// Moves on with nothing but the end stops to hold the piston.
    pub fn run_free(&mut self, drive: Drive, specimen: &Specimen, step: f64) {
        let elastic = specimen.compliance(super::AMBIENT);
        let oil = self.oil(elastic);
        self.pump(drive, oil, step);
        let free = self.pumped.clamp(self.end_stops.0, self.end_stops.1);
        self.force = (self.pumped - free) / oil;
        self.stroke += (free - self.stroke) * lag(step, 0.003);
        self.braking *= 1.0 - lag(step, 0.03);
        self.recoil *= 1.0 - lag(step, 0.03);
    }

    fn pump(&mut self, drive: Drive, compliance: f64, step: f64) {
        self.holds_stroke = matches!(drive, Drive::Stroke(_));
        let error = match drive {
            Drive::Force(force) => (force - self.force) * compliance,
            Drive::Stroke(stroke) => stroke - self.stroke,
            Drive::Hold => return,
            Drive::Vent(time) => {
                self.pumped -= self.force * compliance * lag(step, time);
                return;
            }
        };
        let smooth = error * lag(step, LOOP_LAG);
        let Some((cylinder, &(switch, low_flow))) =
            self.cylinder.as_ref().and_then(|c| Some((c, c.pumps.first()?)))
        else {
            self.pumped += smooth.clamp(-UNLIMITED_SPEED * step, UNLIMITED_SPEED * step);
            return;
        };
        let area = cylinder.area(if self.force == 0.0 { error } else { self.force });
        let pressure = self.force.abs() / area;
        let was_high = self.high_pressure;
        self.high_pressure =
            cylinder.pumps.len() > 1 && pressure > switch * if was_high { 0.98 } else { 1.0 };
        self.changeover =
            if self.high_pressure && !was_high { PUMP_CHANGEOVER } else { self.changeover - step };
        let reach = |flow: f64| flow / area * step;
        let travel = if error * self.force < 0.0 {
            // Letting oil out needs no pump.
            smooth.abs().min(reach(2.0 * low_flow))
        } else if !self.high_pressure {
            smooth.abs().min(reach(if pressure > switch { 0.0 } else { low_flow }))
        } else if self.changeover > 0.0 || error.abs() < VALVE_DOSE {
            0.0
        } else {
            let stalled = cylinder.pumps.last().is_some_and(|&(most, _)| pressure > most);
            let flow = cylinder.flow(pressure).filter(|_| !stalled);
            error.abs().min(reach(flow.unwrap_or(0.0)))
        };
        self.pumped += travel.copysign(error);
    }
}
