//! A sensor whose reading stands exactly still while it should move.

use super::{
    axis::{Control, Signals},
    sensor::Sensor,
};

/// The reading should have moved by this share of the largest load.
const SHOULD_MOVE: f64 = 0.08;
/// Seconds for which it must have been due to move.
const PATIENCE: f64 = 0.75;

/// Which of an axis's two sensors is watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Load,
    Motion,
}

#[derive(Clone, Debug, Default)]
pub struct Frozen {
    /// Load, motion and setpoint when the reading stopped.
    stopped: Option<(f64, f64, Control)>,
    overdue: f64,
    /// Whether the axis has done as it was asked, by the other sensor's word.
    contradicted: bool,
    due: bool,
}

impl Frozen {
    /// Whether the reading should be moving now, though not yet for long enough to say so.
    pub fn is_due(&self) -> bool {
        self.due
    }

    /// Whether this sensor, more likely than the rig, is why a setpoint seems not to be followed.
    pub fn is_suspect(&self) -> bool {
        self.contradicted
    }

    /// `witness` tells that a channel off this axis has noise. A valve's chatter alone is none.
    pub fn observe(
        &mut self,
        part: Part,
        (sensor, witness): (&Sensor, bool),
        signals: &Signals,
        control: Control,
        interval: f64,
    ) -> bool {
        if !sensor.stands_still() {
            *self = Self::default();
            return false;
        }
        let here = (signals.load.level, signals.motion.level, control);
        let (load, motion, then) = *self.stopped.get_or_insert(here);
        let stiffness = signals.stiffness.value().unwrap_or(0.0);
        // Every change is weighed as the load that it stands for.
        let asked = match (then, control) {
            (Control::Load(from), Control::Load(to)) => to - from,
            (Control::Motion(from), Control::Motion(to)) => (to - from) * stiffness,
            (Control::Unknown, Control::Unknown) => 0.0,
            _ => {
                *self = Self::default();
                return false;
            }
        };
        let moved = signals.elastic().map_or(0.0, |stiffness| {
            let change = signals.stiffness.polarity() * (here.1 - motion);
            if change.abs() > 8.0 * signals.motion.noise() { change * stiffness } else { 0.0 }
        });
        let enough = (SHOULD_MOVE * signals.scale).max(signals.floor);
        let (was_asked, has_moved) = (asked.abs() > enough, moved.abs() > enough);
        let loaded = load.abs() > signals.floor;
        let load_changed = (here.0 - load).abs() > enough;

        // A reading that had noise and lost it needs less proof. One that never had any also stands
        // still on a yield plateau, in backlash, or at a locked stroke.
        let lively = sensor.was_lively();
        let due = match (part, control) {
            (Part::Load, _) if loaded && has_moved && (lively && witness || moved * load < 0.0) => {
                true
            }
            (Part::Load, Control::Load(_)) => {
                // A reading of no load may be the truth, after a break or a loss of pressure.
                let believable = !loaded && signals.has_motion;
                was_asked && (lively && !believable || (0.7..1.4).contains(&(moved / asked)))
            }
            (Part::Load, _) => false,
            (Part::Motion, _) if enough < 20.0 * signals.motion.noise() * stiffness => false,
            (Part::Motion, Control::Load(_)) => was_asked && load_changed,
            (Part::Motion, Control::Motion(_)) => was_asked && (load_changed || lively),
            (Part::Motion, Control::Unknown) => lively && load_changed,
        };
        self.contradicted = due
            || match (part, control) {
                (Part::Load, Control::Load(_)) => has_moved && moved * asked > 0.0,
                _ => false,
            };
        self.due = due;
        if due {
            self.overdue += interval;
        }
        self.overdue >= PATIENCE
    }
}
