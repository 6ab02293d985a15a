//! Every detector that looks at each sample of a rig, and which of them has the last word.

use super::{
    Commanded, Expectation, Fault, Finding, Settings,
    axis::{Control, Input, Signals},
    evidence::{Break, Kind, Rule, Stamp},
    heating::{Heating, Trouble},
    loading::{Channel, Loading},
    message::{self, GLITCHES_NOTED},
    sensor::{Sensor, Symptom},
    track::{Track, approach},
};
use crate::{
    rig::{Measurement, Mode, Readings, Rig, Roles},
    units::Dimension,
};

/// Seconds without samples after which the recent past says nothing of the present.
const LONG_GAP: f64 = 1.0;
/// Times count in so many parts of a second, as in the record, so that it is judged as its run was.
const TICKS: f64 = 1e5;

#[derive(Clone, Debug)]
pub struct Watch {
    roles: Roles,
    measurements: Vec<Measurement>,
    channels: Vec<Channel>,
    axial: Loading,
    torsion: Loading,
    /// Force and stroke.
    before_torque_fell: (f64, f64),
    temperature: Track,
    /// The temperature, smoothed over about a second.
    warmth: Option<f64>,
    heating: Heating,
    last_tick: Option<f64>,
    after_gap: bool,
    fractured: bool,
    faulted: bool,
}

impl Watch {
    pub fn new(rig: &Rig, expectation: Expectation, settings: &Settings) -> Self {
        let (roles, thresholds) = (rig.roles, settings.thresholds());

        let Expectation { largest_force, largest_torque, stiffness, temperature_lag, mut needed } =
            expectation;
        if roles.force.is_some_and(|force| force >= rig.channels.len() && needed.contains(&force)) {
            needed.extend(roles.p1.into_iter().chain(roles.p2));
        }
        let channel = |index| Channel {
            sensor: Sensor::new(rig, index),
            needed: needed.contains(&index),
            glitches: 0,
            warned: false,
        };
        Self {
            roles,
            measurements: rig.measurements.clone(),
            channels: (0..rig.channels.len()).map(channel).collect(),
            axial: Loading::new(rig, Kind::Axial, largest_force, stiffness, thresholds),
            torsion: Loading::new(rig, Kind::TwistOff, largest_torque, None, thresholds),
            temperature: Track::new(
                roles.temperature.map_or(0.0, |at| rig.measurements[at].resolution),
            ),
            before_torque_fell: (0.0, 0.0),
            warmth: None,
            heating: Heating::new(thresholds.heating_time, temperature_lag),
            last_tick: None,
            after_gap: false,
            fractured: false,
            faulted: false,
        }
    }

    /// Samples were missed.
    pub fn gap(&mut self) {
        self.after_gap = true;
    }

    /// A measurement's device has stopped answering, or answers again.
    pub fn absent(&mut self, measurement: usize, absent: bool) {
        if let Some(channel) = self.channels.get_mut(measurement) {
            channel.sensor.absent = absent;
        }
    }

    /// Adds what this sample shows. A fracture is found once, and so is the first fault.
    pub fn observe(
        &mut self,
        time: f64,
        readings: &Readings,
        commanded: &Commanded,
        findings: &mut Vec<Finding>,
    ) {
        if self.fractured && commanded.mode.is_some() {
            return;
        }
        let interval = self.interval(time);
        let (temperature, warming) = self.temperature(readings, interval);
        let common = Input {
            at: Stamp { time, row: 0, cycle: commanded.cycle },
            interval,
            temperature,
            thermal: warming || commanded.heater || commanded.cooling,
            ..Input::default()
        };
        let controls = controls(commanded);
        let axial = self.axial.observe(readings, &self.channels, controls[0], common);
        let torsion = self.torsion.observe(readings, &self.channels, controls[1], common);
        // Once a fault has made the rig safe, the piston may drift anywhere without load.
        let counts =
            |found: &Break| !(self.faulted && matches!(found.rule, Rule::Tear | Rule::Fade));
        let (axial, torsion) = (axial.filter(counts), torsion.filter(counts));
        if let Some(finding) = self.fracture(axial, torsion, controls[0]) {
            findings.push(finding);
            return;
        }

        self.watch_sensors(readings, findings);
        if self.axial.axis.is_in_doubt() || self.torsion.axis.is_in_doubt() {
            return;
        }
        for kind in [Kind::Axial, Kind::TwistOff] {
            self.watch_loading(kind, readings, controls, interval, findings);
        }
        self.watch_heating(commanded, interval, findings);
    }

    fn interval(&mut self, time: f64) -> f64 {
        let ticks = (time * TICKS).round();
        let interval = (ticks - self.last_tick.replace(ticks).unwrap_or(ticks)).max(0.0) / TICKS;
        if !std::mem::take(&mut self.after_gap) || interval < LONG_GAP {
            return interval;
        }
        for loading in [&mut self.axial, &mut self.torsion] {
            loading.restart();
        }
        self.temperature.restart();
        0.0
    }

    /// The temperature without glitches, and whether it is on the move.
    fn temperature(&mut self, readings: &Readings, interval: f64) -> (Option<f64>, bool) {
        if let Some(temperature) = readings.get(self.roles.temperature) {
            self.temperature.push(temperature);
            let level = self.temperature.level;
            let warmth = approach(self.warmth.unwrap_or(level), level, interval.min(1.0));
            self.warmth = Some(warmth);
            (Some(level), (level - warmth).abs() > 0.25)
        } else {
            self.warmth = None;
            (None, false)
        }
    }

    fn fracture(
        &mut self,
        axial: Option<Break>,
        torsion: Option<Break>,
        control: Control,
    ) -> Option<Finding> {
        let sinking = self.is_sinking(control);
        let torsion = torsion.filter(|found| found.rule != Rule::LoadAlone || !sinking);
        // A specimen that loses both loads has parted, whichever motion shows it first.
        let axial = axial.or(self.axial.axis.suspected().filter(|_| torsion.is_some()));
        let evidence = match (axial, torsion) {
            (Some(found), _) => {
                found.evidence(Kind::Axial, [Dimension::Force, Dimension::Length].map(Some))
            }
            (_, Some(found)) => {
                found.evidence(Kind::TwistOff, [Dimension::Torque, Dimension::Angle].map(Some))
            }
            // Someone who only listens may see the next specimen go in.
            (None, None) => {
                self.fractured &= !(self.axial.bears_load() || self.torsion.bears_load());
                return None;
            }
        };
        for loading in [&mut self.axial, &mut self.torsion] {
            loading.forget();
        }
        (!std::mem::replace(&mut self.fractured, true)).then_some(Finding::Fracture(evidence))
    }

    /// Whether the piston has sunk back unasked since the torque began to fall. The torsion
    /// cylinders share its pumps, so then the pressure is gone and not the specimen.
    fn is_sinking(&mut self, control: Control) -> bool {
        let Signals { load, motion, floor, stiffness, .. } = &self.axial.axis.signals;
        if !self.torsion.axis.is_falling() {
            self.before_torque_fell = (load.level, motion.level);
            return false;
        }
        let (force, stroke) = self.before_torque_fell;
        let side = force.signum();
        let back = side * (stroke - motion.newest());
        // Filtered pressures show the loss later than the stroke does.
        let sprung = (back - 4.0 * motion.noise()) * stiffness.value().unwrap_or(0.0);
        (side * (force - load.newest())).max(sprung) > (0.2 * force.abs()).max(0.5 * floor)
            && back > 4.0 * motion.noise()
            && !matches!(control, Control::Load(to) if side * (load.newest() - to) > 0.0)
    }

    fn watch_sensors(&mut self, readings: &Readings, findings: &mut Vec<Finding>) {
        for index in 0..self.channels.len() {
            let channel = &mut self.channels[index];
            match channel.sensor.observe(readings.get(Some(index))) {
                None => {}
                Some(Symptom::OutOfRange) => self.failed(index, "is out of range", findings),
                Some(Symptom::Glitch(value)) => {
                    channel.glitches = channel.glitches.saturating_add(1);
                    let count = channel.glitches;
                    if !self.fractured && (count <= GLITCHES_NOTED || count.is_power_of_two()) {
                        findings.push(Finding::Glitch(message::glitch(
                            &self.measurements[index],
                            value,
                            count,
                        )));
                    }
                }
            }
        }
    }

    fn watch_loading(
        &mut self,
        kind: Kind,
        readings: &Readings,
        controls: [Control; 2],
        interval: f64,
        findings: &mut Vec<Finding>,
    ) {
        let (loading, control) = match kind {
            Kind::Axial => (&mut self.axial, controls[0]),
            Kind::TwistOff => (&mut self.torsion, controls[1]),
        };
        if readings.get(loading.load).is_none() {
            return;
        }
        let (frozen, lapse) = loading.faults(&self.channels, control, interval);
        let followed =
            if matches!(control, Control::Motion(_)) { loading.motion } else { loading.load };
        if let Some(index) = frozen {
            self.failed(index, message::FROZEN, findings);
        }
        let (Some(lapse), Some(followed), false) = (lapse, followed, self.faulted) else { return };
        // The torsion cylinders share their pumps with the piston.
        let twisted_off = kind == Kind::TwistOff
            && lapse.fault == Fault::PressureLoss
            && !lapse.has_motion
            && self.axial.has_pressure(controls[0]);
        match self.torsion.emptied(self.warmth).filter(|_| twisted_off) {
            Some(found) => findings.extend(self.fracture(None, Some(found), controls[0])),
            None => self.fault(
                lapse.fault,
                message::lapse(&lapse, &self.measurements[followed]),
                findings,
            ),
        }
    }

    fn watch_heating(&mut self, commanded: &Commanded, interval: f64, findings: &mut Vec<Finding>) {
        let Some(index) = self.roles.temperature else { return };
        let numb = self.channels[index].sensor.was_lively() && self.channels[index].needed;
        match self.heating.observe(commanded, self.warmth, numb, interval) {
            Some(Trouble::Frozen) => self.failed(index, message::FROZEN, findings),
            Some(Trouble::NotWarming) if !self.faulted => {
                let message = message::not_warming(
                    commanded.temperature.unwrap_or_default(),
                    self.temperature.level,
                );
                self.fault(Fault::Heating, message, findings);
            }
            _ => {}
        }
    }

    fn failed(&mut self, index: usize, how: &str, findings: &mut Vec<Finding>) {
        let (channel, name) = (&mut self.channels[index], &self.measurements[index].name);
        if channel.needed && !self.faulted {
            let message = format!("`{name}` {how}; check the sensor and its cable");
            self.fault(Fault::Sensor, message, findings);
        } else if !channel.needed && !std::mem::replace(&mut channel.warned, true) {
            findings.push(Finding::Warning(format!(
                "`{name}` {how}; the test goes on without it, but check the sensor and its cable"
            )));
        }
    }

    fn fault(&mut self, fault: Fault, message: String, findings: &mut Vec<Finding>) {
        self.faulted = true;
        findings.push(Finding::Fault { fault, message });
    }
}

/// What the axial and the torsion axis are told to hold.
fn controls(commanded: &Commanded) -> [Control; 2] {
    let torque = commanded.torque.map(Control::Load);
    match commanded.mode {
        Some(Mode::Force) => [commanded.force.map(Control::Load), torque],
        Some(Mode::Stroke) => [commanded.stroke.map(Control::Motion), torque],
        Some(Mode::Safe) | None => [None, None],
    }
    .map(Option::unwrap_or_default)
}
