//! The way through a programme: its clock, its cycles, and the setpoints that follow from them.

use serde::{Deserialize, Serialize};

use super::{
    Cycle,
    lift::{Lift, Trim},
    meter::Meter,
    senses::Senses,
};
use crate::programme::{Axes, Axis, Cursor, Cycling, Kind, Programme, Step};

/// Keeps a repeat of very short steps from holding up the poll loop.
const MOST_TURNS: usize = 64;

/// What the rig is to do at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setpoints {
    /// Stroke counts from the start of the run.
    pub values: Axes<f64>,
    /// Force or stroke.
    pub axial: Axis,
    pub locked: bool,
    /// Whether the temperature has a setpoint, and its last change.
    pub heated: bool,
    pub trend: f64,
}

pub enum Passage {
    Step(usize),
    Cycle(Cycle),
    /// A condition ended the step.
    Met(String),
    /// The most cycles allowed held too few valid ones.
    TooFewValid,
    Through,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Course {
    pub cursor: Cursor,
    pub setpoints: Setpoints,
    pub cycles: u64,

    leg: Option<Leg>,
}

/// The step under way.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Leg {
    /// Its ramp, and the time left on it.
    from: Axes<f64>,
    to: Axes<f64>,
    length: f64,
    ramp_left: f64,
    /// The time since the ramp ended, or since the cycle began.
    time: f64,
    cycles: u64,
    valid: u64,
    lifts: Axes<Option<Lift>>,
    meter: Option<Meter>,
    /// How far the trim is taken out. At rest the load would creep up to a trimmed command.
    ease: f64,
    /// Samples in a row that met a condition.
    agreeing: u32,
    /// A condition has been met, or the operator has answered.
    met: bool,
    /// The last cycle is done, and only the trim is left to take out.
    closing: bool,
}

impl Course {
    pub fn new(programme: &Programme, setpoints: Setpoints) -> Self {
        Self { cursor: Cursor::first(&programme.steps), setpoints, cycles: 0, leg: None }
    }

    pub fn step<'a>(&self, programme: &'a Programme) -> Option<&'a Step> {
        programme.steps.get(self.cursor.index)
    }

    /// The cycle under way, or else the last one.
    pub fn cycle(&self) -> u64 {
        self.cycles + u64::from(self.leg.as_ref().is_some_and(|leg| leg.meter.is_some()))
    }

    /// What a waiting step asks of the operator.
    pub fn prompt<'a>(&self, programme: &'a Programme) -> Option<&'a str> {
        match (&self.step(programme)?.kind, &self.leg) {
            (Kind::Wait(message), Some(Leg { met: false, .. })) => Some(message),
            _ => None,
        }
    }

    /// Whether the step has no need to wait for anything more.
    pub fn is_met(&self) -> bool {
        self.leg.as_ref().is_some_and(|leg| leg.met)
    }

    pub fn answer(&mut self, programme: &Programme) {
        if let (Some(_), Some(leg)) = (self.prompt(programme), &mut self.leg) {
            leg.met = true;
        }
    }

    /// The axis that keeps a hold's time from counting.
    pub fn outside(&self, programme: &Programme, senses: &Senses) -> Option<Axis> {
        let Kind::Hold { within, .. } = &self.step(programme)?.kind else { return None };
        let values = &self.setpoints.values;
        let out = |&(axis, band): &(Axis, &f64)| {
            senses.axes[axis].is_none_or(|measured| (measured - values[axis]).abs() > *band)
        };
        within.given().find(out).map(|(axis, _)| axis).filter(|_| self.leg.is_some())
    }

    /// The programme time still to come.
    pub fn remaining(&self, programme: &Programme) -> f64 {
        let own = match (self.step(programme), &self.leg) {
            (None, _) => return 0.0,
            (Some(_), None) => programme.plan.times[self.cursor.index].0,
            (Some(step @ Step { kind: Kind::Cycle(cycling), .. }), Some(leg)) => {
                let done = if cycling.valid_cycles.is_some() { leg.valid } else { leg.cycles };
                leg.ramp_left + step.body_time() - done as f64 * cycling.wave.period() - leg.time
            }
            (Some(step), Some(leg)) => leg.ramp_left + step.body_time() - leg.time,
        };
        own.max(0.0) + programme.plan.after(&programme.steps, &self.cursor)
    }

    /// Takes a sample into account. This goes on while the clock stands.
    pub fn observe(&mut self, programme: &Programme, senses: &Senses, passages: &mut Vec<Passage>) {
        let (Some(step), Some(leg)) = (self.step(programme), &mut self.leg) else { return };
        if let Some(meter) = &mut leg.meter {
            meter.observe(&senses.axes);
            for (axis, measured) in senses.axes.given() {
                leg.lifts[axis].iter_mut().for_each(|lift| lift.observe(*measured));
            }
        }
        let met = step.until.iter().find(|condition| {
            let value = senses.value(condition.measurement);
            value.is_some_and(|value| (value > condition.value) == condition.above)
        });
        leg.agreeing = if met.is_some() { leg.agreeing.saturating_add(1) } else { 0 };
        if let Some(met) =
            met.filter(|met| !leg.met && leg.agreeing >= senses.agreeing(met.measurement))
        {
            leg.met = true;
            passages.push(Passage::Met(met.text.clone()));
        }
    }

    /// Lets time pass with the clock standing.
    pub fn rest(&mut self, programme: &Programme, time: f64) {
        if let (Some(Step { kind: Kind::Cycle(cycling), .. }), Some(leg)) =
            (self.step(programme), &mut self.leg)
            && leg.ramp_left <= 0.0
        {
            leg.ease = (leg.ease + time / easing(cycling)).min(1.0);
            leg.place(cycling, programme, &mut self.setpoints.values);
        }
    }

    /// Holds another length from now on, after the lock was lost.
    pub fn relock(&mut self, stroke: f64) {
        self.setpoints.values[Axis::Stroke] = stroke;
        if let Some(leg) = &mut self.leg {
            (leg.from[Axis::Stroke], leg.to[Axis::Stroke]) = (stroke, stroke);
        }
    }

    /// Moves the clock on by `time`; `now` is the run's.
    pub fn advance(
        &mut self,
        programme: &Programme,
        senses: &Senses,
        (now, mut time): (f64, f64),
        passages: &mut Vec<Passage>,
    ) {
        for _ in 0..MOST_TURNS {
            let Some(step) = self.step(programme) else { return passages.push(Passage::Through) };
            let leg = self.leg.get_or_insert_with(|| {
                passages.push(Passage::Step(self.cursor.index));
                Leg::begin(step, &mut self.setpoints, senses)
            });
            let values = &mut self.setpoints.values;
            let (before, moving) = (values[Axis::Temperature], time > 0.0);
            let ended = leg.ramp(step, &mut time, values)
                && match &step.kind {
                    Kind::Cycle(cycling) => {
                        if let Some(meter) = leg.cycle(cycling, programme, (now, &mut time), values)
                        {
                            let valid = is_valid(cycling, &meter, senses);
                            self.cycles += 1;

                            let axial =
                                step.names(Axis::Force) || cycling.swings[Axis::Stroke].is_some();
                            passages.push(Passage::Cycle(meter.cycle(
                                self.cycles,
                                now,
                                valid,
                                axial,
                            )));
                            if !leg.count(cycling, valid) {
                                return passages.push(Passage::TooFewValid);
                            }
                            continue;
                        }
                        leg.closing && leg.ease >= 1.0
                    }
                    Kind::Wait(_) => false,
                    _ => leg.body(step, &mut time, values),
                };
            let change = values[Axis::Temperature] - before;
            // With the clock standing, the curve still points the way that it did.
            if moving {
                self.setpoints.trend = change;
            }
            // A cycle that has begun is finished first, so that none is left uncounted.
            if !(ended || leg.met && leg.meter.is_none() && !leg.closing) {
                return;
            }
            self.leg = None;
            self.cursor.advance(&programme.steps);
        }
    }
}

/// The time in which a trim is taken out, or put back.
fn easing(cycling: &Cycling) -> f64 {
    cycling.wave.period() / 10.0
}

fn is_valid(cycling: &Cycling, meter: &Meter, senses: &Senses) -> bool {
    cycling.swings.given().all(|(axis, swing)| {
        let tolerance = (cycling.tolerance * swing.range()).max(senses.resolution(axis));
        let near = |reached: f64, target: f64| (reached - target).abs() <= tolerance;
        meter.extremes[axis]
            .is_some_and(|(low, high)| near(low, swing.min) && near(high, swing.max))
    })
}

impl Leg {
    /// An axis that takes over starts from what it measures, so that nothing jumps.
    fn begin(step: &Step, setpoints: &mut Setpoints, senses: &Senses) -> Self {
        let mut take_over = |axis: Axis| {
            setpoints.values[axis] = senses.axes[axis].unwrap_or(setpoints.values[axis]);
        };
        if let Some(axis) = [Axis::Force, Axis::Stroke].into_iter().find(|axis| step.names(*axis)) {
            if axis != setpoints.axial {
                take_over(axis);
            }
            (setpoints.axial, setpoints.locked) = (axis, step.lock);
        }
        if step.names(Axis::Temperature) && !setpoints.heated {
            take_over(Axis::Temperature);
            setpoints.heated = true;
        }
        let from = setpoints.values;
        let (to, length) = (step.approach(&from), step.approach_time(&from));
        let mut leg = Self { from, to, length, ramp_left: length, ..Self::default() };
        if let Kind::Cycle(cycling) = &step.kind {
            for (axis, swing) in cycling.swings.given() {
                let rising = cycling.wave.lagging(0.0, swing.phase).1;
                leg.lifts[axis] = Some(Lift::new(swing, to[axis], rising));
            }
        }
        leg
    }

    /// Spends time on the ramp; true once it is behind.
    fn ramp(&mut self, step: &Step, time: &mut f64, values: &mut Axes<f64>) -> bool {
        if self.ramp_left > 0.0 {
            let spent = time.min(self.ramp_left);
            (self.ramp_left, *time) = (self.ramp_left - spent, *time - spent);
            let slowing = matches!(step.kind, Kind::Cycle(_));
            let left = (self.ramp_left / self.length).powi(1 + i32::from(slowing));
            *values =
                Axes::from_fn(|axis| self.to[axis] + (self.from[axis] - self.to[axis]) * left);
        }
        self.ramp_left <= 0.0
    }

    /// Spends time on a hold or a history; true at its end.
    fn body(&mut self, step: &Step, time: &mut f64, values: &mut Axes<f64>) -> bool {
        self.time += *time;
        *time = (self.time - step.body_time()).max(0.0);
        if let Kind::History(history) = &step.kind {
            *values = Axes::from_fn(|axis| history.at(axis, self.time).unwrap_or(values[axis]));
        }
        self.time >= step.body_time()
    }

    /// Spends time on a cycle, and gives its measurements if it ends.
    fn cycle(
        &mut self,
        cycling: &Cycling,
        programme: &Programme,
        (now, time): (f64, &mut f64),
        values: &mut Axes<f64>,
    ) -> Option<Meter> {
        let change = *time / easing(cycling);
        if self.closing {
            let trimmed = |(axis, swing): (Axis, &crate::programme::Swing)| {
                !(swing.min..=swing.max).contains(&values[axis])
            };
            let trimmed = cycling.trim > 0.0 && cycling.swings.given().any(trimmed);
            self.ease = if trimmed { (self.ease + change).min(1.0) } else { 1.0 };
            self.place(cycling, programme, values);
            return None;
        }
        self.meter.get_or_insert(Meter::new(now));
        self.ease = (self.ease - change).max(0.0);
        let period = cycling.wave.period();
        let reached = self.time + *time;
        (self.time, *time) = (reached.min(period), (reached - period).max(0.0));
        self.place(cycling, programme, values);
        self.meter.take_if(|_| reached >= period)
    }

    /// Counts a cycle; false if the step has failed.
    fn count(&mut self, cycling: &Cycling, valid: bool) -> bool {
        self.cycles += 1;
        self.valid += u64::from(valid);
        let enough = cycling.valid_cycles.map(|wanted| self.valid >= wanted);
        self.closing = self.met || enough == Some(true) || self.cycles >= cycling.cycles;
        if !self.closing {
            self.time = 0.0;
        }
        !self.closing || self.met || enough != Some(false)
    }

    fn place(&mut self, cycling: &Cycling, programme: &Programme, values: &mut Axes<f64>) {
        for (axis, swing) in cycling.swings.given() {
            let Some(lift) = &mut self.lifts[axis] else { continue };
            let last = self.cycles + 1 >= cycling.cycles && swing.phase == 0.0;
            let trim = Trim { share: cycling.trim, bounds: programme.cycled_bounds[axis], last };
            let command = lift.command(swing, cycling.wave.lagging(self.time, swing.phase), &trim);
            values[axis] = command - self.ease * (command - command.clamp(swing.min, swing.max));
        }
    }
}
