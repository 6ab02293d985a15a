//! The simulated PLC, which joins the rig's parts and keeps the handshake.

use super::{
    Fault, Plant, Setup,
    heat::{Circuit, Heat},
    hydraulics::{Drive, Hydraulics},
    sensors::{Health, Sensor, Truth},
    specimen::{Habits, Load, Specimen},
    torsion::Torsion,
};
use crate::rig::{Demand, Flags, Mode, Rig, Sample};

/// The longest step of the physics, in seconds.
const STEP: f64 = 0.025;
/// The time constant with which the throttles vent a chamber.
const VENTING: f64 = 0.4;
const SCANS_A_SECOND: f64 = 1000.0;

/// A rig with a specimen in it, in simulated time.
#[derive(Clone, Debug)]
pub struct Simulator {
    rig: Rig,
    wiring: Wiring,
    hydraulics: Hydraulics,
    specimen: Specimen,
    torsion: Torsion,
    heat: Heat,
    sensors: Vec<Sensor>,
    random: fastrand::Rng,
    demand: Demand,
    faults: Faults,
    /// The flags of a sound rig at rest.
    resting: Flags,
    time: f64,
    booted: f64,
    heartbeat: f64,
    tripped: bool,
    broken_at: Option<f64>,
    sample: Sample,
}

/// The faults that stand.
#[derive(Clone, Debug, Default)]
struct Faults {
    flags: Flags,
    leak: Option<f64>,
    stuck: bool,
    heater_dead: bool,
    frozen: bool,
}

/// Where the rig file has the setpoints, outputs and flags that the PLC acts on.
#[derive(Clone, Debug)]
struct Wiring {
    force: Option<usize>,
    p1: Option<usize>,
    p2: Option<usize>,
    stroke: Option<usize>,
    torque: Option<usize>,
    temperature: Option<usize>,
    heater: Option<usize>,
    spray: Option<usize>,
    flood: Option<usize>,
    drain: Option<usize>,
    ready: Option<usize>,
    emergency_stop: Option<usize>,
    tripped: Option<usize>,
    coil_water: Option<usize>,
    drained: Option<usize>,
    /// The temperature loop sits in a device that knows nothing of the PLC's mode.
    own_controller: bool,
}

impl Wiring {
    fn of(rig: &Rig) -> Self {
        Self {
            force: rig.setpoint("force"),
            p1: rig.setpoint("p1"),
            p2: rig.setpoint("p2"),
            stroke: rig.setpoint("stroke"),
            torque: rig.setpoint("torque"),
            temperature: rig.setpoint("temperature"),
            heater: rig.output("heater"),
            spray: rig.output("spray"),
            flood: rig.output("flood"),
            drain: rig.output("drain"),
            ready: rig.flag("ready"),
            emergency_stop: rig.flag("emergency_stop"),
            tripped: rig.flag("watchdog_tripped"),
            coil_water: rig.flag("coil_water"),
            drained: rig.flag("jacket_drained"),
            own_controller: rig.output("heater").is_none()
                && rig.setpoints.iter().any(|s| s.name == "temperature" && s.point.device != 0),
        }
    }
}

impl Simulator {
    pub fn new(rig: &Rig, setup: Setup) -> Self {
        let mut resting = Flags::default();
        for (index, flag) in rig.flags.iter().enumerate() {
            let on = ["ready", "running", "clamps_closed", "remote", "coil_water"];
            resting.put(index, on.contains(&flag.name.as_str()));
        }
        for &(index, on) in setup.mount(rig).iter().flat_map(|mount| &mount.flags) {
            resting.put(index, on);
        }
        Self {
            rig: rig.clone(),
            wiring: Wiring::of(rig),
            hydraulics: Hydraulics::new(rig, &setup),
            specimen: Specimen::new(&setup),
            torsion: Torsion::new(&setup),
            heat: Heat::new(&setup),
            sensors: (rig.channels.iter().enumerate())
                .map(|(index, channel)| Sensor::new(rig, index, channel, &setup))
                .collect(),
            random: fastrand::Rng::with_seed(setup.seed),
            demand: Demand::safe(rig),
            faults: Faults::default(),
            resting,
            time: 0.0,
            booted: 0.0,
            heartbeat: 0.0,
            tripped: false,
            broken_at: None,
            sample: Sample::default(),
        }
    }

    /// Takes a demand and a heartbeat.
    pub fn write(&mut self, demand: &Demand) {
        self.take(demand, true);
    }

    /// Takes what stands in the PLC's registers, where the heartbeat may not have changed.
    fn take(&mut self, demand: &Demand, beat: bool) {
        if self.faults.frozen {
            return;
        }
        if beat || self.demand.mode == Mode::Safe {
            self.heartbeat = self.time;
        }
        self.tripped &= demand.mode != Mode::Safe;
        self.demand.mode = demand.mode;
        self.demand.outputs = demand.outputs;
        self.demand.setpoints.clone_from(&demand.setpoints);
    }

    pub fn advance(&mut self, seconds: f64) {
        if seconds <= 0.0 {
            return;
        }
        let steps = (seconds / STEP) as u64 + 1;
        for _ in 0..steps {
            self.step(seconds / steps as f64);
        }
    }

    /// Reads the sensors. Each call is one sample, with noise of its own.
    pub fn sample(&mut self) -> &Sample {
        self.sample.time = self.time;
        if self.faults.frozen {
            return &self.sample;
        }
        let truth = Truth {
            force: self.hydraulics.felt_force(),
            pressures: self.hydraulics.pressures(),
            stroke: self.hydraulics.stroke,
            torque: self.torsion.torque,
            twist: self.torsion.twist,
            temperature: self.heat.temperature,
        };
        let counts = self.sensors.iter_mut().map(|s| Some(s.read(&truth, &mut self.random)));
        self.sample.counts.clear();
        self.sample.counts.extend(counts);
        self.sample.flags = self.flags();
        let scans = ((self.time - self.booted) * SCANS_A_SECOND) as u64 as u32;
        self.sample.scan = (self.rig.scan_counter)
            .map(|point| if point.kind.words() == 1 { scans & 0xffff } else { scans & 0xff_ffff });
        &self.sample
    }

    /// The simulated second at which the specimen broke.
    #[cfg(test)]
    pub fn broken_at(&self) -> Option<f64> {
        self.broken_at
    }

    /// A fault that names a channel or flag which the rig lacks does nothing: see [`Fault::check`].
    pub fn inject(&mut self, fault: Fault) {
        let habits = &mut self.specimen.habits;
        match fault {
            Fault::Clear => {
                *habits = Habits::default();
                self.faults = Faults::default();
                self.sensors.iter_mut().for_each(|sensor| sensor.health = Health::Sound);
            }
            Fault::Break => self.part(),
            Fault::Crack { cycles } => {
                self.specimen.fatigue.start_crack(cycles);
                self.torsion.fatigue.start_crack(cycles);
            }
            Fault::YieldDrop => habits.yield_drop = true,
            Fault::LudersPlateau => habits.plateau = true,
            Fault::SerratedFlow => habits.serrations = true,
            Fault::Relaxation => habits.relaxation = true,
            Fault::PartialDrop(share) => {
                self.hydraulics.slip(&mut self.specimen, self.heat.temperature, share);
            }
            Fault::PressureLoss(time) => self.faults.leak = Some(time),
            Fault::StuckValves => self.faults.stuck = true,
            Fault::HeaterDead => self.faults.heater_dead = true,
            Fault::SensorOpen(channel) => self.harm(&channel, Health::Open),
            Fault::SensorFrozen(channel) => self.harm(&channel, Health::Frozen),
            Fault::Glitch { channel, samples, size } => {
                self.harm(&channel, Health::Glitch(samples, size));
            }
            Fault::Flag(name, on) => match self.rig.flag(&name) {
                Some(_) if name == "watchdog_tripped" => self.tripped = on,
                Some(index) => self.faults.flags.put(index, on),
                None => {}
            },
            Fault::PlcRestart => {
                self.tripped = self.demand.mode != Mode::Safe;
                self.demand = Demand::safe(&self.rig);
                self.faults.frozen = false;
                self.booted = self.time;
            }
            Fault::PlcFrozen => {
                if self.sample.counts.is_empty() {
                    self.sample();
                }
                self.faults.frozen = true;
            }
            Fault::Wire(_) | Fault::Absent(_) => {}
        }
    }

    fn harm(&mut self, channel: &str, health: Health) {
        if let Some(sensor) = self.sensors.iter_mut().find(|s| s.channel.name == channel) {
            sensor.health = health;
        }
    }

    fn part(&mut self) {
        if self.broken_at.is_none() {
            self.broken_at = Some(self.time);
            self.hydraulics.release();
            self.torsion.release();
        }
    }

    fn flags(&self) -> Flags {
        let mut flags = self.resting;
        let live =
            [(self.wiring.tripped, self.tripped), (self.wiring.drained, self.heat.is_drained())];
        for (index, on) in live {
            if let Some(index) = index {
                flags.put(index, on);
            }
        }
        flags.set = flags.set & !self.faults.flags.known | self.faults.flags.set;
        flags
    }

    fn setpoint(&self, index: Option<usize>) -> Option<f64> {
        let index = index?;
        self.rig.setpoints.get(index)?.scaling.value(*self.demand.setpoints.get(index)?)
    }

    fn step(&mut self, step: f64) {
        self.time += step;
        let watchdog = self.rig.handshake.as_ref().map_or(f64::INFINITY, |h| h.watchdog);
        self.tripped |= self.demand.mode != Mode::Safe && self.time - self.heartbeat > watchdog;
        let flags = self.flags();
        let stopped = self.tripped || flags.get(self.wiring.emergency_stop) == Some(true);
        let mode = if stopped { Mode::Safe } else { self.demand.mode };
        self.heat.advance(self.circuit(mode, flags), step);

        let drive = self.drive(mode, flags);
        let mut torque = 0.0;
        match drive {
            Drive::Vent(time) => self.torsion.vent(time, step),
            Drive::Hold => {}
            Drive::Force(_) | Drive::Stroke(_) => {
                torque = self.setpoint(self.wiring.torque).unwrap_or(0.0);
                self.torsion.drive(torque, step);
            }
        }
        if self.broken_at.is_none() {
            let temperature = self.heat.temperature;
            let load = Load { temperature, shear: self.torsion.shear() };
            let holds = self.hydraulics.load(drive, &mut self.specimen, load, step)
                && self.torsion.load(self.hydraulics.force / self.specimen.area, temperature, step);
            if holds {
                return;
            }
            self.part();
        }
        self.hydraulics.run_free(drive, &self.specimen, step);
        self.torsion.run_free(torque, step);
    }

    fn drive(&self, mode: Mode, flags: Flags) -> Drive {
        let force = || {
            let pressures = || self.setpoint(self.wiring.p1).zip(self.setpoint(self.wiring.p2));
            let cylinder = self.rig.cylinder.as_ref();
            (self.setpoint(self.wiring.force))
                .or_else(|| cylinder.zip(pressures()).map(|(c, (p1, p2))| c.force(p1, p2)))
        };
        match (self.faults.leak, mode) {
            (Some(time), _) => Drive::Vent(time),
            (_, Mode::Safe) => Drive::Vent(VENTING),
            _ if self.faults.stuck || flags.get(self.wiring.ready) == Some(false) => Drive::Hold,
            (_, Mode::Force) => force().map_or(Drive::Hold, Drive::Force),
            (_, Mode::Stroke) => {
                self.setpoint(self.wiring.stroke).map_or(Drive::Hold, Drive::Stroke)
            }
        }
    }

    fn circuit(&self, mode: Mode, flags: Flags) -> Circuit {
        let Wiring { heater, spray, flood, drain, coil_water, drained, .. } = self.wiring;
        let active = mode != Mode::Safe;
        let switched_on = active && (heater.is_none() || self.demand.output(heater));
        let allowed = flags.get(coil_water) != Some(false) && flags.get(drained) != Some(false);
        let heating =
            (switched_on || self.wiring.own_controller) && allowed && !self.faults.heater_dead;
        Circuit {
            heat_to: if heating { self.setpoint(self.wiring.temperature) } else { None },
            spray: active && self.demand.output(spray),
            flood: active && self.demand.output(flood),
            drain: !active || drain.is_none() || self.demand.output(drain),
        }
    }
}

impl Plant for Simulator {
    fn advance(&mut self, seconds: f64) {
        self.advance(seconds);
    }

    fn sample(&mut self) -> &Sample {
        self.sample()
    }

    fn take(&mut self, demand: &Demand, beat: bool) {
        self.take(demand, beat);
    }

    fn inject(&mut self, fault: Fault) {
        self.inject(fault);
    }
}
