//! A rig that stays off its setpoint: a loss of pressure, or a following error.

use super::{
    Fault,
    axis::{Control, Signals},
    settings::Thresholds,
    track::approach,
};
use crate::rig::{Cylinder, Rig};

/// The share of their rated flow that the pumps are trusted to give.
const PUMP_SHARE: f64 = 0.5;
/// Millimetres of stroke error that are always allowed, and those allowed with no stiffness known.
const LEAST_STROKE_ERROR: f64 = 0.25;
const BLIND_STROKE_ERROR: f64 = 2.0;
/// Millimetres of oil under the piston where the rig file gives no stroke limits.
const OIL_COLUMN: f64 = 500.0;

/// How fast the hydraulics can move.
#[derive(Clone, Debug)]
pub struct Pumps {
    cylinder: Cylinder,
    oil_column: f64,
}

/// A setpoint that was not followed.
#[derive(Clone, Copy, Debug)]
pub struct Lapse {
    pub fault: Fault,
    pub setpoint: f64,
    pub measured: f64,
    /// Whether a motion could tell this from a break.
    pub has_motion: bool,
}

#[derive(Clone, Debug)]
pub struct Following {
    thresholds: Thresholds,
    pumps: Option<Pumps>,
    state: Option<State>,
    has_borne_load: bool,
}

#[derive(Clone, Copy, Debug)]
struct State {
    of_motion: bool,
    /// Where a slow but healthy rig may be by now.
    band: (f64, f64),
    /// Load and motion when the rig last followed closely.
    followed: (f64, f64),
    /// The largest error of this lapse, and the measurement then.
    worst: (f64, f64),
    /// Seconds off the setpoint.
    off: f64,
    /// The load when half of the patience was spent.
    midway: f64,
    speed: f64,
}

impl Pumps {
    pub fn of(rig: &Rig) -> Option<Self> {
        let (low, high) = rig.bounds(rig.roles.stroke);
        let oil_column = if (high - low).is_finite() { high - low } else { OIL_COLUMN };
        rig.cylinder.clone().map(|cylinder| Self { cylinder, oil_column })
    }

    /// The piston's speed under a force, and the oil's compliance.
    fn reach(&self, force: f64) -> Option<(f64, f64)> {
        // The PLC may change to the slower pump a little early.
        let speed = PUMP_SHARE * self.cylinder.top_speed(1.1 * force)?;
        Some((speed, self.oil_column / (self.cylinder.area(force) * self.cylinder.bulk_modulus)))
    }
}

impl Following {
    pub fn new(thresholds: Thresholds, pumps: Option<Pumps>) -> Self {
        Self { thresholds, pumps, state: None, has_borne_load: false }
    }

    pub fn restart(&mut self) {
        self.state = None;
    }

    /// Whether its patience is nearly spent.
    pub fn is_lapsing(&self) -> bool {
        self.state.is_some_and(|state| state.off > 0.85 * self.thresholds.following_time)
    }

    pub fn observe(&mut self, signals: &Signals, control: Control, interval: f64) -> Option<Lapse> {
        let (load, motion) = (signals.load.level, signals.motion.level);
        let (of_motion, setpoint, measured) = match control {
            Control::Load(setpoint) => (false, setpoint, load),
            Control::Motion(setpoint) if signals.has_motion => (true, setpoint, motion),
            _ => {
                self.restart();
                return None;
            }
        };
        self.has_borne_load |= load.abs() > 2.0 * signals.floor;
        let tolerance = self.tolerance(signals, of_motion, setpoint);
        let reach = self.pumps.as_ref().and_then(|pumps| pumps.reach(load));
        let state = match &mut self.state {
            Some(state) if state.of_motion == of_motion => state,
            other => other.insert(State {
                of_motion,
                band: (measured, measured),
                followed: (load, motion),
                worst: (0.0, measured),
                off: 0.0,
                midway: load,
                speed: 0.0,
            }),
        };

        let rate = reach.map_or(f64::INFINITY, |(speed, oil)| {
            let specimen = signals.stiffness.value().map_or(oil, f64::recip);
            speed / (specimen + oil) * if of_motion { specimen } else { 1.0 }
        });
        let close = |gap: f64| (gap / self.thresholds.loop_lag.max(interval)).min(rate) * interval;
        let (low, high) = (state.band.0.min(setpoint), state.band.1.max(setpoint));
        state.band = (
            (low + close(setpoint - low)).max(measured.min(setpoint)),
            (high - close(high - setpoint)).min(measured.max(setpoint)),
        );
        let error = (state.band.0 - measured).max(measured - state.band.1).max(0.0);
        if signals.has_motion && interval > 0.0 {
            let weight = (interval / 0.25).min(1.0);
            state.speed = approach(state.speed, signals.motion.step / interval, weight);
        }

        // A yielding specimen takes all the oil that the pumps can give.
        let towards = (setpoint - measured).signum();
        let running = reach.is_some_and(|(speed, _)| towards * state.speed > speed);
        let flat_out = running && (of_motion || !self.has_borne_load || load.abs() > signals.floor);
        if error <= tolerance || flat_out {
            // Draining slowly lets a lapse add up over the peaks of several cycles.
            state.off = (state.off - 0.25 * interval).max(0.0);
            state.worst = (0.0, measured);
            if error <= 0.15 * tolerance && state.off == 0.0 {
                state.followed = (load, motion);
            }
            return None;
        }
        state.off += interval;
        if error > state.worst.0 {
            state.worst = (error, measured);
        } else if towards * (measured - state.worst.1) > 0.2 * state.worst.0 {
            // It is catching up, as after a partial drop.
            (state.worst, state.off) = ((error, measured), 0.5 * state.off);
        }

        let (load_before, motion_before) = state.followed;
        let side = load_before.signum();
        let lost = side * (load_before - load);
        let came_back = signals.elastic().is_none_or(|stiffness| {
            side * (motion_before - motion) * stiffness > 0.1 * lost.max(0.0)
        });
        let fell = lost > (0.5 * signals.floor).max(0.1 * load_before.abs())
            && side * towards > 0.0
            && came_back;
        // With next to no load, only a rig that has not stirred at all can still have its pressure.
        let noise = 4.0 * signals.load.noise();
        let stirred = (load - load_before).abs() > noise
            || (motion - motion_before).abs() > 8.0 * signals.motion.noise();
        let little = if of_motion {
            0.5 * error * signals.stiffness.value().unwrap_or(0.0)
        } else {
            0.5 * signals.floor
        };
        let empty =
            self.has_borne_load && !running && load.abs() < if stirred { little } else { noise };
        let drained = fell && lost > self.thresholds.fracture_drop * load_before.abs();
        let patience = self.thresholds.following_time * if drained { 0.25 } else { 1.0 };
        // A leak goes on. A load that has settled at the wrong level is the loop's doing.
        if state.off < 0.5 * patience {
            state.midway = load;
        }
        let leaking =
            side * (state.midway - load) > 0.01 * load_before.abs() + 3.0 * signals.load.noise();
        let fault = if drained || fell && leaking || empty {
            Fault::PressureLoss
        } else {
            Fault::FollowingError
        };
        (state.off >= patience).then_some(Lapse {
            fault,
            setpoint,
            measured,
            has_motion: signals.has_motion,
        })
    }

    fn tolerance(&self, signals: &Signals, of_motion: bool, setpoint: f64) -> f64 {
        let share = self.thresholds.following_error;
        if of_motion {
            let elastic = signals.stiffness.value().map(|k| share * signals.scale / k);
            let least = LEAST_STROKE_ERROR.max(6.0 * signals.motion.noise());
            elastic.unwrap_or(BLIND_STROKE_ERROR).max(least)
        } else {
            (share * signals.scale.max(setpoint.abs())).max(signals.floor)
        }
    }
}
