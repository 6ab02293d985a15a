//! A break with no sudden fall: the motion passes the place where the specimen last bore load,
//! and meets none. That is a slow tear, or a break at a low point of a cycle.

use super::{
    AGREEING, EXPANSION,
    axis::{Control, Input, Signals},
    evidence::{Break, Rule, Stamp},
};

/// Shares of the peak load: above the first a specimen bears, and under the second it does not.
const BEARING: f64 = 0.4;
const SLACK: f64 = 0.2;
/// The motion must run on by this share of the elastic stretch at the peak.
const RUN_ON: f64 = 0.05;
/// A rise by this share of the peak shows that the specimen still resists.
const RISE: f64 = 0.025;

/// Seconds that a load loop is given to take up its load.
const TAKE_UP: f64 = 0.5;
/// No relaxation takes a load from bearing to this share of the peak within these seconds.
const FADED: (f64, f64) = (0.1, 10.0);

/// Watches one side of an axis: tension or compression.
#[derive(Clone, Debug, Default)]
pub struct Tear {
    side: f64,
    peak: f64,
    trough: f64,
    /// Motion and temperature where the specimen last resisted.
    resisted: Option<(f64, Option<f64>)>,
    /// What the rig was told to hold then.
    asked: Control,
    /// Load and motion at the top of the present fall.
    top: (f64, f64),
    /// The largest loss in one sample of this fall that was no unloading.
    steepest: Option<(f64, Stamp)>,
    agreeing: u32,
    waited: f64,
    /// Seconds since the specimen last bore load.
    slack_for: f64,
}

impl Tear {
    pub fn new(side: f64) -> Self {
        Self { side, ..Self::default() }
    }

    pub fn observe(&mut self, signals: &Signals, input: &Input) -> Option<Break> {
        let (load, motion) = (self.side * signals.load.level, signals.motion.level);
        self.peak = self.peak.max(load);
        let telling = self.peak > signals.floor.max((2.0 * signals.floor).min(0.5 * signals.scale));
        let Some(stiffness) = signals.elastic().filter(|_| telling) else {
            self.resisted = None;
            return None;
        };
        let forward = self.side * signals.stiffness.polarity();
        let bearing = load >= BEARING * self.peak;
        let rose = load > self.trough + RISE * self.peak + 4.0 * signals.load.noise();
        self.trough = if rose { load } else { self.trough.min(load) };
        if load >= self.peak || (rose && bearing) {
            (self.top, self.steepest) = ((signals.load.level, motion), None);
        }
        let loss = -self.side * signals.load.step;
        let unloading = -forward * signals.motion.step * stiffness > 0.2 * loss;
        if !unloading && loss > self.steepest.map_or(0.0, |(steepest, _)| steepest) {
            self.steepest = Some((loss, signals.level_stamp()));
        }
        if bearing {
            (self.asked, self.slack_for) = (input.control, 0.0);
            (self.resisted, self.agreeing, self.waited) =
                (Some((motion, input.temperature)), 0, 0.0);
            return None;
        }

        let (place, warmth) = self.resisted?;
        let advance = forward * (motion - place);
        if rose && advance > 0.0 {
            (self.resisted, self.asked) = (Some((motion, input.temperature)), input.control);
        }
        let warming = warmth.zip(input.temperature).map_or(0.0, |(a, b)| (a - b).abs());
        let margin = RUN_ON * self.peak / stiffness + 4.0 * signals.motion.noise();
        self.slack_for += input.interval;
        // At a held stroke nothing runs on. The load only fades, with nothing to account for it.
        let stretch = self.peak / stiffness;
        let held = matches!((self.asked, input.control), (Control::Motion(then), Control::Motion(sent))
    if forward * (sent - then) > -RUN_ON * stretch);
        let faded = held
            && advance > -margin
            && margin < 0.15 * stretch
            && load.abs() < FADED.0 * self.peak
            && self.slack_for < FADED.1
            && !input.thermal
            && warming < 1.0;
        let (due, patience) = match input.control {
            Control::Load(demand) => (self.peak.min(self.side * demand), TAKE_UP),
            Control::Motion(_) => (self.peak, 0.0),
            Control::Unknown => {
                // Once it is unloaded, someone may take the specimen out and move the piston.
                if advance < -margin && load < 0.25 * SLACK * self.peak {
                    *self = Self::new(self.side);
                    return None;
                }
                (self.peak, 0.0)
            }
        };
        // A piston that drifts where it was not sent has lost its pressure, not its specimen.
        let advance = match (self.asked, input.control) {
            (Control::Motion(then), Control::Motion(sent)) => advance.min(forward * (sent - then)),
            (_, Control::Motion(sent)) => advance.min(forward * (sent - place)),
            _ => advance,
        };
        let ran_on = !rose && advance > margin + EXPANSION * (warming - 1.0).max(0.0);
        let patience = if ran_on { patience } else { TAKE_UP };
        if !((ran_on || faded) && due > signals.floor && load < SLACK * due) {
            (self.agreeing, self.waited) = (0, 0.0);
            return None;
        }
        self.agreeing += 1;
        self.waited += input.interval;
        (self.agreeing >= AGREEING && self.waited >= patience).then(|| Break {
            at: self.steepest.map_or(signals.level_stamp(), |(_, at)| at),
            rule: if ran_on { Rule::Tear } else { Rule::Fade },
            before: self.top.0,
            after: signals.load.level,
            moved: Some(motion - self.top.1),
            temperature: input.temperature,
        })
    }
}
