//! The plainest rig that keeps the PLC contract: a spring behind a first-order lag. It shares
//! nothing with the simulator, so the detectors cannot lean on the habits of either.

use crate::{
    detect::{Commanded, Evidence, Expectation, Fault, Finding, Settings, Watch},
    rig::{Mode, Readings, Rig, Sample},
};

pub const MN: f64 = 1e6;
pub const KNM: f64 = 1e6;
pub const STIFFNESS: f64 = 350e3;
const TORSION_STIFFNESS: f64 = 5.0 * KNM;

#[derive(Clone, Copy, Debug)]
pub struct Build {
    pub poll: f64,
    pub lag: f64,
    /// In counts, at most.
    pub noise: f64,
    /// The true stiffness over the expected one.
    pub stiffer: f64,
    pub twist: bool,
}

/// What the sensors are about to read.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    pub force: f64,
    pub stroke: f64,
    pub torque: f64,
    pub twist: f64,
    pub temperature: f64,
}

pub struct PlainRig {
    pub rig: Rig,
    pub build: Build,
    pub time: f64,
    pub state: State,
    pub findings: Vec<(f64, Finding)>,
    /// Channels by name, with the counts that they read whatever happens.
    pub stuck: Vec<(&'static str, f64)>,
    pub sample: Sample,
    watch: Watch,
    random: fastrand::Rng,
}

/// Every mix of poll rate, lag, noise and surprise.
pub fn builds() -> impl Iterator<Item = Build> {
    (0..54).map(|n: usize| Build {
        poll: [0.01, 0.02, 0.1][n % 3],
        lag: [0.0, 0.05, 0.3][n / 3 % 3],
        noise: [0.0, 2.0, 20.0][n / 9 % 3],
        stiffer: [0.4, 1.0, 3.0][(n + n / 3 + n / 27) % 3],
        twist: n < 27,
    })
}

pub fn force(force: f64) -> Commanded {
    Commanded {
        mode: Some(Mode::Force),
        force: Some(force),
        torque: Some(0.0),
        ..Commanded::default()
    }
}

pub fn stroke(stroke: f64) -> Commanded {
    Commanded { mode: Some(Mode::Stroke), stroke: Some(stroke), force: None, ..force(0.0) }
}

pub fn torque(torque: f64) -> Commanded {
    Commanded { torque: Some(torque), ..force(0.0) }
}

/// From `low` to `high` and back, once a period.
pub fn wave(time: f64, period: f64, low: f64, high: f64) -> f64 {
    low + (high - low) * 0.5 * (1.0 - (std::f64::consts::TAU * time / period).cos())
}

impl PlainRig {
    pub fn new(build: Build, largest_force: f64, largest_torque: f64) -> Self {
        let mut rig = Rig::rp5().unwrap();
        rig.poll = Some(build.poll);
        if !build.twist {
            rig.roles.twist = None;
        }
        let roles = rig.roles;
        let needed = [roles.force, roles.stroke, roles.torque, roles.temperature];
        let needed = needed.into_iter().flatten().collect();
        let expectation = Expectation {
            largest_force,
            largest_torque,
            stiffness: Some(STIFFNESS),
            temperature_lag: None,
            needed,
        };
        Self {
            watch: Watch::new(&rig, expectation, &Settings::default()),
            rig,
            build,
            time: 0.0,
            state: State { temperature: 20.0, ..State::default() },
            findings: Vec::new(),
            stuck: Vec::new(),
            sample: Sample::default(),
            random: fastrand::Rng::with_seed(7),
        }
    }

    pub fn stiffness(&self) -> f64 {
        STIFFNESS * self.build.stiffer
    }

    /// Follows `command`, which is given the seconds since this call.
    pub fn follow(&mut self, seconds: f64, command: impl Fn(f64) -> Commanded) {
        self.run(seconds, command, |_, _| {});
    }

    /// Follows, but `meddle` has the last word on each sample's state.
    pub fn run(
        &mut self,
        seconds: f64,
        command: impl Fn(f64) -> Commanded,
        mut meddle: impl FnMut(f64, &mut State),
    ) {
        let (Build { poll, lag, .. }, stiffness) = (self.build, self.stiffness());
        for step in 1..=(seconds / poll).round() as u32 {
            let elapsed = f64::from(step) * poll;
            let (commanded, state) = (command(elapsed), &mut self.state);
            let share = poll / (poll + lag);
            let target = commanded.force.or(commanded.stroke.map(|stroke| stroke * stiffness));
            state.force += share * (target.unwrap_or(0.0) - state.force);
            state.torque += share * (commanded.torque.unwrap_or(0.0) - state.torque);
            state.temperature +=
                share * (commanded.temperature.unwrap_or(20.0) - state.temperature);
            (state.stroke, state.twist) =
                (state.force / stiffness, state.torque / TORSION_STIFFNESS);
            meddle(elapsed, state);
            self.time += poll;
            let (readings, mut found) = (self.read(), Vec::new());
            self.watch.observe(self.time, &readings, &commanded, &mut found);
            self.findings.extend(found.into_iter().map(|finding| (self.time, finding)));
        }
    }

    pub fn read(&mut self) -> Readings {
        let State { force, stroke, torque, twist, temperature } = self.state;
        let (p1, p2) = self.rig.cylinder.as_ref().unwrap().pressures(force);
        self.sample.counts.clear();
        for channel in &self.rig.channels {
            let (value, noise) = match channel.name.as_str() {
                "p1" => (p1, 1.0),
                "p2" => (p2, 1.0),
                "stroke" => (stroke, 0.5),
                "torque" => (torque, 1.0),
                "twist" => (twist, 0.2),
                _ => (temperature, 0.25),
            };
            let noise = noise * self.build.noise * (2.0 * self.random.f64() - 1.0);
            let counts = channel.point.kind.nearest(channel.scaling.counts(value) + noise);
            let stuck = self.stuck.iter().find(|(name, _)| *name == channel.name);
            self.sample.counts.push(Some(stuck.map_or(counts, |(_, counts)| *counts)));
        }
        let mut readings = Readings::default();
        readings.update(&self.rig, &self.sample);
        readings
    }

    pub fn counts(&self, name: &str) -> f64 {
        self.sample.counts[self.rig.measurement(name).unwrap()].unwrap()
    }

    fn alarm(&self) -> Option<&(f64, Finding)> {
        self.findings.iter().find(|(_, finding)| !matches!(finding, Finding::Glitch(_)))
    }

    #[track_caller]
    pub fn assert_calm(&self, what: &str) {
        assert!(self.alarm().is_none(), "{what}, {:?}: {:?}", self.build, self.alarm());
    }

    /// The first alarm, which must be a fracture, and its time.
    #[track_caller]
    pub fn fracture(&self, what: &str) -> (f64, &Evidence) {
        match self.alarm() {
            Some((time, Finding::Fracture(evidence))) => (*time, evidence),
            other => panic!("{what}, {:?}: {other:?}", self.build),
        }
    }

    #[track_caller]
    pub fn assert_fault(&self, what: &str, expected: Fault) {
        let alarm = self.alarm();
        let right = matches!(alarm, Some((_, Finding::Fault { fault, .. })) if *fault == expected);
        assert!(right, "{what}, {:?}: {alarm:?}", self.build);
    }
}
