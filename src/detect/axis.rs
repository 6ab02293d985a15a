//! A load and the motion that goes with it: force and stroke, or torque and twist.

use super::{
    collapse::Collapse,
    evidence::{Break, Stamp},
    settings::Thresholds,
    stiffness::Stiffness,
    tear::Tear,
    track::{DELAY, Track},
};

/// What the rig is told to hold on an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Control {
    #[default]
    Unknown,
    Load(f64),
    Motion(f64),
}

/// One sample, as an axis sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Input {
    pub at: Stamp,
    /// Seconds since the sample before.
    pub interval: f64,
    pub load: Option<f64>,
    pub motion: Option<f64>,
    pub control: Control,
    pub temperature: Option<f64>,
    /// Whether heat may be changing the specimen's length.
    pub thermal: bool,
}

/// What is known of an axis beforehand.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prior {
    /// Zero where it is not known.
    pub largest: f64,
    /// No load under this is ever judged.
    pub least: f64,
    pub stiffness: Option<f64>,
    /// Of load and motion.
    pub resolution: (f64, f64),
    pub is_live: bool,
}

/// The state of an axis, which every rule reads.
#[derive(Clone, Debug)]
pub struct Signals {
    pub load: Track,
    pub motion: Track,
    /// Whether the newest sample had a motion.
    pub has_motion: bool,
    pub stiffness: Stiffness,
    /// The largest load, expected or seen.
    pub scale: f64,
    /// The smallest load worth judging.
    pub floor: f64,
    /// Of the newest samples, newest first.
    stamps: [Stamp; DELAY as usize + 1],
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub signals: Signals,
    prior: Prior,
    smallest_load: f64,
    largest_seen: f64,
    /// The first of the samples without a load just before this one.
    blind_since: Option<Stamp>,
    collapse: Collapse,
    tears: [Tear; 2],
}

impl Signals {
    /// The sample that the tracks' levels belong to.
    pub fn level_stamp(&self) -> Stamp {
        self.stamps[DELAY as usize]
    }

    pub fn stamp(&self) -> Stamp {
        self.stamps[0]
    }

    /// The stiffness, while there is a motion to use it on.
    pub fn elastic(&self) -> Option<f64> {
        self.stiffness.value().filter(|_| self.has_motion)
    }
}

impl Axis {
    pub fn new(prior: Prior, thresholds: &Thresholds) -> Self {
        Self {
            signals: Signals {
                load: Track::new(prior.resolution.0),
                motion: Track::new(prior.resolution.1),
                has_motion: false,
                stiffness: Stiffness::new(prior.stiffness),
                scale: prior.largest,
                floor: f64::INFINITY,
                stamps: Default::default(),
            },
            prior,
            smallest_load: thresholds.smallest_load,
            largest_seen: 0.0,
            blind_since: None,
            collapse: Collapse::new(thresholds.fracture_drop),
            tears: [Tear::new(1.0), Tear::new(-1.0)],
        }
    }

    pub fn observe(&mut self, input: &Input) -> Option<Break> {
        let Some(load) = input.load else {
            // A break can throw a pressure out of range, and then began with the first such sample.
            self.blind_since.get_or_insert(input.at);
            return None;
        };
        let signals = &mut self.signals;
        let [newest, second, _] = signals.stamps;
        signals.stamps = [self.blind_since.take().unwrap_or(input.at), newest, second];
        signals.load.push(load);
        if let Some(motion) = input.motion {
            if !signals.has_motion {
                signals.motion.restart();
            }
            signals.motion.push(motion);
        }
        signals.has_motion = input.motion.is_some();
        if !signals.load.is_settled() {
            // A short record may have left its elastic line by the time that its noise is known.
            if signals.has_motion && !self.prior.is_live {
                let least = (0.1 * signals.scale, 8.0 * signals.motion.noise());
                let temperature = input.temperature.unwrap_or(0.0);
                signals.stiffness.observe(
                    signals.load.level,
                    signals.motion.level,
                    temperature,
                    least,
                );
            }
            return None;
        }

        self.largest_seen = self.largest_seen.max(signals.load.level.abs());
        signals.scale = signals.scale.max(self.largest_seen);
        // Cycles with few samples each look like noise. A run shows its true noise as it starts, and
        // a file, which may start anywhere, is trusted to have no more than a little.
        let credible = if self.prior.is_live { 4.0 * signals.load.least_noise() } else { 0.0 };
        let noise = signals.load.noise().min(credible.max(0.02 * signals.scale));
        // Under a commanded stroke the largest load is only an estimate, and may be far too high.
        let scale = match input.control {
            Control::Motion(_) => self.largest_seen.max(0.2 * signals.scale),
            _ => signals.scale,
        };
        signals.floor = (self.smallest_load * scale).max(10.0 * noise).max(self.prior.least);
        if signals.has_motion {
            let least = (signals.floor.max(0.1 * signals.scale), 8.0 * signals.motion.noise());
            let temperature = input.temperature.unwrap_or(0.0);
            signals.stiffness.observe(signals.load.level, signals.motion.level, temperature, least);
        }

        let sudden = self.collapse.observe(signals, input);
        let [pulled, pushed] = self.tears.each_mut().map(|tear| tear.observe(signals, input));
        sudden.or(pulled).or(pushed)
    }

    /// The fastest that the load has grown, a sample.
    pub fn fastest_loading(&self) -> f64 {
        self.collapse.fastest_loading
    }

    /// Whether a break is waiting for more samples to agree.
    pub fn is_in_doubt(&self) -> bool {
        self.collapse.is_in_doubt()
    }

    /// The break that is waiting.
    pub fn suspected(&self) -> Option<Break> {
        self.collapse.suspected.filter(|_| self.is_in_doubt())
    }

    /// Whether the load is falling faster than anything accounts for.
    pub fn is_falling(&self) -> bool {
        self.collapse.is_falling()
    }

    /// Forgets the recent past, after a time in which anything may have happened.
    pub fn restart(&mut self) {
        self.signals.load.restart();
        self.signals.motion.restart();
        self.signals.stiffness.restart();
        self.blind_since = None;
        self.collapse.restart();
    }

    /// Forgets a specimen that has broken.
    pub fn forget(&mut self) {
        self.restart();
        self.tears = [Tear::new(1.0), Tear::new(-1.0)];
    }
}
