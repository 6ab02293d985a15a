//! A sudden break: the load goes, and the motion does not come back to account for it.

use super::{
    AGREEING, EXPANSION,
    axis::{Control, Input, Signals},
    evidence::{Break, Rule, Stamp},
    track::DELAY,
};

/// A fall is sudden while it would take the whole load within this many seconds.
const SUDDEN: f64 = 1.0;
/// Slower sampling cannot show how sudden a fall was, so a sample counts as no longer than this.
const LONGEST_INTERVAL: f64 = 0.1;
/// A specimen may unload this many times more stiffly than it was loaded.
const STIFFER: f64 = 3.0;
/// A jump is at least this share of the specimen's elastic stretch.
const SMALLEST_JUMP: f64 = 0.03;
/// With nothing else to go by, a break is this many times faster than any loading.
pub const FASTER: f64 = 5.0;

/// The last state in which the specimen was surely whole.
#[derive(Clone, Copy, Debug)]
struct Whole {
    load: f64,
    motion: Option<f64>,
    control: Control,
    temperature: Option<f64>,
    /// How fast the load was already falling and the motion moving, a sample.
    falling: f64,
    speed: f64,
    /// Samples and seconds since.
    samples: u32,
    age: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Collapse {
    drop: f64,
    whole: Option<Whole>,
    agreeing: u32,
    /// The first sample of the fall that is under way, and the load before it.
    onset: Option<(Stamp, f64)>,
    previous: f64,
    pub fastest_loading: f64,
    /// What the samples that agree so far show.
    pub suspected: Option<Break>,
}

impl Collapse {
    pub fn new(drop: f64) -> Self {
        Self { drop, ..Self::default() }
    }

    pub fn is_in_doubt(&self) -> bool {
        self.agreeing > 0
    }

    pub fn is_falling(&self) -> bool {
        self.onset.is_some()
    }

    pub fn restart(&mut self) {
        (self.whole, self.agreeing, self.onset) = (None, 0, None);
    }

    pub fn observe(&mut self, signals: &Signals, input: &Input) -> Option<Break> {
        if let Some(whole) = &mut self.whole {
            whole.samples += 1;
            whole.age += input.interval.min(LONGEST_INTERVAL);
        }
        let whole = self.whole.filter(|whole| whole.load.abs() > signals.floor);
        let found = whole.and_then(|whole| self.judge(&whole, signals, input));
        if whole.is_none() {
            (self.agreeing, self.onset) = (0, None);
        }
        let (load, motion) = (&signals.load, &signals.motion);
        if whole.is_none_or(|whole| whole.accounts_for(signals, input)) {
            let side = load.level.signum();
            self.whole = Some(Whole {
                load: load.level,
                motion: signals.has_motion.then_some(motion.level),
                control: input.control,
                temperature: input.temperature,
                falling: (-side * load.step).max(-side * load.trend).max(0.0),
                speed: motion.step.abs().max(motion.trend.abs()),
                samples: DELAY,
                age: 0.0,
            });
            self.fastest_loading = self.fastest_loading.max(side * load.step);
        }
        self.previous = load.newest();
        found
    }

    /// Holds the newest sample, unfiltered, against the whole specimen.
    fn judge(&mut self, whole: &Whole, signals: &Signals, input: &Input) -> Option<Break> {
        let (side, before) = (whole.load.signum(), whole.load.abs());
        let now = side * signals.load.newest();
        let samples = f64::from(whole.samples);
        let mut due = before - 1.5 * samples * whole.falling;
        if now > 0.9 * due {
            (self.agreeing, self.onset) = (0, None);
            return None;
        }
        let (at, last) = *self.onset.get_or_insert((signals.stamp(), self.previous));

        let forward = side * signals.stiffness.polarity();
        let moved = whole.motion.zip(input.motion).map(|(from, to)| to - from);
        let elastic = signals.elastic().zip(moved).map(|(k, moved)| (k, forward * moved));
        let noise = signals.motion.noise();
        if let Some((stiffness, advance)) = elastic {
            due = due.min(before - STIFFER * stiffness * (2.0 * noise - advance).max(0.0));
        }
        if let (Some((from, to)), true) = (whole.temperature.zip(input.temperature), input.thermal)
        {
            // Both temperatures trail their samples, so the change is scaled up to the newest.
            let warming = side * (to - from) * samples / (samples - f64::from(DELAY));
            let stiffness = signals.stiffness.value().unwrap_or(0.0);
            due = due.min(before - stiffness * EXPANSION * (warming - 1.0).max(0.0));
        }
        let gone = |due: f64| due > 0.5 * signals.floor && now < (1.0 - self.drop) * due;
        let jumped = elastic.is_some_and(|(stiffness, advance)| {
            let least = 8.0 * noise + SMALLEST_JUMP * before / stiffness;
            // At a cycle's turning point, a motion that stood still sets off by itself.
            let asked = match (input.control, whole.motion) {
                (Control::Load(demand), _) => 1.25 * (side * demand - before) / stiffness,
                (Control::Motion(to), Some(from)) => forward * (to - from),
                _ => 1.5 * samples * self.fastest_loading / stiffness,
            };
            advance > asked.max(1.5 * samples * whole.speed) + least
                || forward * signals.motion.last_change() > asked.max(3.0 * whole.speed) + least
                    && advance > -1.5 * samples * whole.speed
        });
        let unasked = match (whole.control, input.control) {
            (_, Control::Load(demand)) => gone(due.min(side * demand)),
            (Control::Motion(from), Control::Motion(to)) => {
                let back = (forward * (from - to)).max(0.0);
                gone(due.min(before - STIFFER * signals.stiffness.value().unwrap_or(0.0) * back))
            }
            _ if elastic.is_some() => gone(due),
            _ => {
                let falling = (samples - f64::from(DELAY + self.agreeing)).max(1.0);
                gone(due) && (before - now) / falling > FASTER * self.fastest_loading
            }
        };
        // Heat takes the load off a restrained specimen too, but never in an instant.
        let instant = whole.samples <= 2 * AGREEING || whole.age <= 0.2;
        let heat = input.thermal && !instant && !matches!(input.control, Control::Load(_));
        // A piston that has set off backwards may be slow, or its reading filtered.
        let returning = moved.is_some_and(|moved| {
            -forward * moved > 1.5 * samples * whole.speed + 8.0 * noise
                && -forward * signals.motion.last_change() > 2.0 * whole.speed + 2.0 * noise
        });
        self.agreeing = if unasked && !heat && !returning { self.agreeing + 1 } else { 0 };

        let rule = match elastic {
            _ if jumped && gone(due) => Rule::Jump,
            _ if self.agreeing == 0 => return None,
            Some(_) => Rule::Collapse,
            None => Rule::LoadAlone,
        };
        // The sample before the fall tells the load best, unless it was a glitch.
        let before = if (last - whole.load).abs() < 0.25 * before { last } else { whole.load };
        let (after, temperature) = (signals.load.newest(), input.temperature);
        self.suspected = Some(Break { at, rule, before, after, moved, temperature });
        self.suspected.filter(|_| rule == Rule::Jump || self.agreeing >= AGREEING)
    }
}

impl Whole {
    /// Whether the load's level has changed only as a whole specimen's can.
    fn accounts_for(&self, signals: &Signals, input: &Input) -> bool {
        let side = self.load.signum();
        let loss = side * (self.load - signals.load.level);
        let slow = loss <= self.load.abs() * self.age / SUDDEN || self.age > SUDDEN;
        let asked =
            matches!(input.control, Control::Load(to) if side * (signals.load.level - to) > 0.0);
        let came_back = signals.elastic().zip(self.motion).is_some_and(|(stiffness, from)| {
            let back = side * signals.stiffness.polarity() * (from - signals.motion.level);
            back > 3.0 * signals.motion.noise() && back * stiffness > 0.05 * loss
        });
        slow || asked || came_back
    }
}
