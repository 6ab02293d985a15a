//! Pauses and cycles from the measurements alone, for a rig that is driven from its own panel.

use super::track::Track;
use crate::rig::{Readings, Rig};

/// The share of a rig's capacity under which it is unloaded.
const UNLOADED: f64 = 0.002;
/// Degrees Celsius under which a specimen is cold.
const COLD: f64 = 50.0;
/// Seconds without movement that make a pause.
const QUIET: f64 = 5.0;
/// Millimetres, degrees of twist and kelvin that count as movement.
const STROKE_MOVES: f64 = 0.05;
const TWIST_MOVES: f64 = 0.1;
const TEMPERATURE_MOVES: f64 = 2.0;
/// Kelvin that a thermal cycle spans at least.
const THERMAL_CYCLE: f64 = 10.0;
/// The share of a swing that a channel must come back to have turned.
const TURN: f64 = 0.03;

/// The force or torque under which a rig counts as unloaded; zero if its size is not known.
pub(super) fn unloaded(rig: &Rig, load: Option<usize>) -> f64 {
    let Some(measurement) = load.map(|index| &rig.measurements[index]) else { return 0.0 };
    let is_force = load == rig.roles.force;
    let mounts = rig.mounts.iter().filter_map(|m| if is_force { m.force } else { m.torque });
    let (low, high) = rig.bounds(load);
    let pulling = rig.cylinder.as_ref().map(|c| c.force(rig.bounds(rig.roles.p1).1, 0.0));
    let capacity = (mounts.chain([low, high]).chain(pulling.filter(|_| is_force)))
        .map(f64::abs)
        .filter(|size| size.is_finite())
        .reduce(f64::max)
        .or(measurement.range.map(|(low, high)| low.abs().max(high.abs())));
    (UNLOADED * capacity.unwrap_or(0.0)).max(20.0 * measurement.resolution)
}

/// A measurement, and the least change of it that means something.
#[derive(Clone, Debug)]
struct Watched {
    index: usize,
    track: Track,
    least: f64,
}

impl Watched {
    fn new(rig: &Rig, role: Option<usize>, least: f64) -> Option<Self> {
        role.map(|index| Self {
            index,
            track: Track::new(rig.measurements[index].resolution),
            least,
        })
    }

    /// The level, and the change that stands out from its noise.
    fn read(&mut self, readings: &Readings) -> Option<(f64, f64)> {
        self.track.push(readings.get(Some(self.index))?);
        Some((self.track.level, self.least.max(6.0 * self.track.noise())))
    }
}

/// Tells a pause: the rig is unloaded, cold and still.
#[derive(Clone, Debug)]
pub struct Stillness {
    /// Each with the level at which it came to rest.
    channels: Vec<(Role, Watched, Option<f64>)>,
    since: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Role {
    Load { largest: f64 },
    Motion,
    Temperature,
}

impl Stillness {
    pub fn new(rig: &Rig) -> Self {
        let (roles, load) = (rig.roles, Role::Load { largest: 0.0 });
        let channels = [
            (load, roles.force, unloaded(rig, roles.force)),
            (load, roles.torque, unloaded(rig, roles.torque)),
            (Role::Motion, roles.stroke, STROKE_MOVES),
            (Role::Motion, roles.twist, TWIST_MOVES),
            (Role::Temperature, roles.temperature, TEMPERATURE_MOVES),
        ];
        let watched = |(role, index, least)| Some((role, Watched::new(rig, index, least)?, None));
        Self { channels: channels.into_iter().filter_map(watched).collect(), since: None }
    }

    pub fn observe(&mut self, time: f64, readings: &Readings) -> bool {
        // A rig with none of these channels may be doing anything.
        let mut busy = self.channels.is_empty();
        for (role, watched, rest) in &mut self.channels {
            let Some((level, mut least)) = watched.read(readings) else {
                busy |= matches!(role, Role::Load { .. });
                continue;
            };
            match role {
                Role::Load { largest } => {
                    *largest = largest.max(level.abs());
                    least = least.max(UNLOADED * *largest);
                    busy |= level.abs() > least;
                }
                Role::Temperature => busy |= level > COLD,
                Role::Motion => {}
            }
            if rest.is_none_or(|rest| (level - rest).abs() > least) {
                (*rest, busy) = (Some(level), true);
            }
        }
        if busy {
            self.since = None;
        }
        time - *self.since.get_or_insert(time) >= QUIET
    }
}

/// Counts the cycles of whichever of force, torque, stroke and temperature is cycling.
#[derive(Clone, Debug)]
pub struct CycleCounter {
    /// Each with its swings since the leader's last.
    channels: Vec<(Watched, Swing, u32)>,
    /// The channel that is being counted.
    leader: Option<usize>,
    /// Cycles that have ended and are not yet told.
    owed: u32,
}

/// One channel's way out to a peak and back.
#[derive(Clone, Debug, Default)]
struct Swing {
    /// The furthest level since the last turn, and the level at that turn.
    ends: Option<(f64, f64)>,
    /// The way that it is going, and the way to its peaks: 1 or -1, or 0 before it first moves.
    heading: f64,
    outward: f64,
}

impl CycleCounter {
    pub fn new(rig: &Rig) -> Self {
        let roles = rig.roles;
        let channels = [
            (roles.force, unloaded(rig, roles.force)),
            (roles.torque, 5.0 * unloaded(rig, roles.torque)),
            (roles.stroke, 2.0 * STROKE_MOVES),
            (roles.temperature, THERMAL_CYCLE),
        ];
        let watched =
            |(index, least)| Some((Watched::new(rig, index, least)?, Swing::default(), 0));
        Self { channels: channels.into_iter().filter_map(watched).collect(), leader: None, owed: 0 }
    }

    /// Whether a cycle has just ended.
    pub fn observe(&mut self, readings: &Readings) -> bool {
        for index in 0..self.channels.len() {
            let (watched, swing, swings) = &mut self.channels[index];
            let level = watched.read(readings).filter(|_| watched.track.is_settled());
            if !level.is_some_and(|(level, least)| swing.observe(level, least)) {
                continue;
            }
            // Channels that cycle together count once. One that goes on alone takes the lead; its
            // first swing belonged to the old leader's last cycle.
            *swings += 1;
            if self.leader.is_none_or(|leader| leader == index) || *swings >= 3 {
                self.owed += (*swings - 1).max(1);
                self.leader = Some(index);
                self.channels.iter_mut().for_each(|(_, _, swings)| *swings = 0);
            }
        }
        let ended = self.owed > 0;
        self.owed -= u32::from(ended);
        ended
    }
}

impl Swing {
    /// Whether the level has just turned back from a peak.
    fn observe(&mut self, level: f64, least: f64) -> bool {
        let (furthest, turn) = self.ends.get_or_insert((level, level));
        if self.heading == 0.0 {
            if (level - *turn).abs() > least {
                (self.heading, *furthest) = ((level - *turn).signum(), level);
                self.outward = self.heading;
            }
            return false;
        }
        let back = self.heading * (*furthest - level);
        if back < 0.0 {
            *furthest = level;
        } else if back > least.max(TURN * (*furthest - *turn).abs()) {
            (*turn, *furthest, self.heading) = (*furthest, level, -self.heading);
            return self.heading != self.outward;
        }
        false
    }
}
