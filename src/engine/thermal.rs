//! Heating and staged cooling. One stage is on at a time, so heat and water cannot meet.

use super::{course::Setpoints, senses::Senses};
use crate::{
    programme::{Axis, Options},
    rig::Rig,
};

/// Kelvin above a falling curve at which the spray begins.
const BAND: f64 = 5.0;
/// Kelvin above the curve at which the flood pump joins, or below it at which heat returns.
const FAR: f64 = 10.0;
/// Kelvin within which a steady setpoint counts as reached.
const NEAR: f64 = 2.0;
/// The least seconds in a stage, and the least between heat and water.
const DWELL: f64 = 5.0;
const CHANGEOVER: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Neither heat nor water; the drain is open.
    Idle,
    Heating,
    Spray,
    /// Spray and flood pump.
    Flood,
}

/// Why the programme's clock stands, although nobody has paused it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    Drain,
    Temperature,
    /// A hold's band is left.
    Band(Axis),
}

#[derive(Clone, Debug)]
pub struct Thermal {
    pub stage: Stage,
    /// Whether the heater is on. It is off at once when a flag forbids it.
    pub heater: bool,
    pub wait: Option<Wait>,
    since: f64,
    /// When water last ran.
    wet: f64,
    spray: bool,
    flood: bool,
    coil_water: Option<usize>,
    drained: Option<usize>,
}

impl Thermal {
    /// `wet` is when water may last have run.
    pub fn new(rig: &Rig, wet: f64) -> Self {
        let (spray, flood) = (rig.output("spray").is_some(), rig.output("flood").is_some());
        Self {
            stage: Stage::Idle,
            heater: false,
            wait: None,
            since: f64::NEG_INFINITY,
            wet: if spray || flood { wet } else { f64::NEG_INFINITY },
            spray,
            flood,
            coil_water: rig.flag("coil_water"),
            drained: rig.flag("jacket_drained"),
        }
    }

    pub fn is_cooling(&self) -> bool {
        matches!(self.stage, Stage::Spray | Stage::Flood)
    }

    /// Whether the jacket ought to be dry: it was, and no water has been asked for since.
    pub fn expects_dry(&self, now: f64) -> bool {
        self.stage == Stage::Heating && now - self.since > 2.0 * DWELL
    }

    pub fn update(&mut self, now: f64, setpoints: &Setpoints, senses: &Senses, options: &Options) {
        if self.is_cooling() {
            self.wet = now;
        }
        let shows = |flag: Option<usize>| flag.is_none() || senses.flags.get(flag) == Some(true);
        let drain_time = if self.drained.is_some() { CHANGEOVER } else { options.drain_time };
        let dry = shows(self.drained) && now - self.wet >= drain_time;
        let target = setpoints.values[Axis::Temperature];
        let excess = senses.axes[Axis::Temperature].map(|measured| measured - target);
        let excess = excess.filter(|_| setpoints.heated);
        let next =
            excess.map_or(Stage::Idle, |e| self.next(now - self.since, e, setpoints.trend, dry));
        if next != self.stage {
            (self.stage, self.since) = (next, now);
        }
        self.heater = self.stage == Stage::Heating && dry && shows(self.coil_water);

        let (rising, falling) = (setpoints.trend > 0.0, setpoints.trend < 0.0);
        self.wait = match excess {
            None => setpoints.heated.then_some(Wait::Temperature),
            Some(excess) if rising && excess < NEAR && !self.heater => Some(Wait::Drain),
            Some(excess) if excess < -options.temperature_lag && !falling => {
                Some(if dry { Wait::Temperature } else { Wait::Drain })
            }
            Some(excess) => {
                (excess > options.temperature_lag && !rising).then_some(Wait::Temperature)
            }
        };
    }

    /// `excess` is how much hotter than its setpoint the specimen is.
    fn next(&self, age: f64, excess: f64, trend: f64, dry: bool) -> Stage {
        let water = self.spray || self.flood;
        let falling = trend < 0.0;
        let too_hot = water && excess > if falling { BAND } else { FAR } && trend <= 0.0;
        let cool_enough =
            excess < if falling { -NEAR } else { NEAR } || trend > 0.0 && excess < FAR;
        let too_cold = !water || excess < if falling { -FAR } else { NEAR };
        match self.stage {
            Stage::Idle if too_cold && dry && (age >= CHANGEOVER || !water) => Stage::Heating,
            Stage::Idle if too_hot && age >= CHANGEOVER && self.spray => Stage::Spray,
            Stage::Idle if too_hot && age >= DWELL => Stage::Flood,
            // A flood can take tens of kelvin a second, too many to sit out its time.
            Stage::Flood if !falling && excess < NEAR => Stage::Idle,
            Stage::Flood if excess < -NEAR && self.spray => Stage::Spray,
            Stage::Flood if excess < -FAR => Stage::Idle,
            _ if age < DWELL => self.stage,
            Stage::Heating if too_hot => Stage::Idle,
            Stage::Spray if cool_enough => Stage::Idle,
            Stage::Spray if self.flood && excess > FAR => Stage::Flood,
            Stage::Flood if self.spray && excess < if falling { -NEAR } else { BAND } => {
                Stage::Spray
            }
            Stage::Flood if cool_enough => Stage::Idle,
            stage => stage,
        }
    }
}

impl Wait {
    pub fn describe(self) -> String {
        match self {
            Self::Drain => "the jacket to drain".into(),
            Self::Temperature => "the temperature".into(),
            Self::Band(axis) => format!("the {} to come within its band", axis.name()),
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::Drain => "check the drain valve and its sensor",
            Self::Temperature => "check the heater, the water and the thermocouple",
            Self::Band(_) => "check the PLC's control loop, or stop and widen `within`",
        }
    }
}
