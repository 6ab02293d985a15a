//! A walk through the steps on paper: how long they take, how far they reach, and whether the
//! pumps can follow.

use super::{Axes, Axis, Cursor, Kind, Pumps, Step, step::Pace};
use crate::{
    input::Problem,
    strength::Specimen,
    units::{Dimension, Frequency, Time, significant},
};

/// Where a specimen's temperature is taken to start.
const AMBIENT: f64 = 20.0;
const POINTS_A_CYCLE: u32 = 240;
/// The store counts time for 509 days.
const LONGEST: f64 = 500.0 * 86_400.0;

/// What a programme will do, if nothing holds it up or ends it early.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Of the steps, without the final unloading.
    pub duration: f64,
    pub cycles: u64,
    /// The part of the duration that is spent in cycles.
    pub cycling: f64,
    /// The time of each step in its first pass, and in any later one; of a repeat, all passes.
    pub times: Vec<(f64, f64)>,
    /// The least and greatest setpoint of each axis that is named.
    pub reach: Axes<Option<(f64, f64)>>,
    /// The commanded force and torque.
    pub path: Vec<(f64, f64)>,
    /// The same path, with an estimate of the force where the stroke is commanded or locked.
    pub estimated: Vec<(f64, f64)>,
    /// The largest force, with an elastic estimate where the stroke is commanded.
    pub largest_force: f64,
    /// The force at the end, likewise.
    pub last_force: f64,
    /// The largest change of temperature while the stroke is locked.
    pub restrained: Option<f64>,
}

struct Walk<'a> {
    steps: &'a [Step],
    specimen: &'a Specimen,
    pumps: &'a Pumps,
    plan: Plan,
    seen: Vec<bool>,
    at: Axes<f64>,
    /// The axes that follow a setpoint now.
    active: Axes<bool>,
    /// The temperature at which the stroke was locked.
    locked_at: Option<f64>,
}

impl Plan {
    pub fn new(steps: &[Step], specimen: &Specimen, pumps: &Pumps) -> Result<Self, Problem> {
        let mut walk = Walk {
            steps,
            specimen,
            pumps,
            plan: Self {
                times: vec![(0.0, 0.0); steps.len()],
                path: vec![(0.0, 0.0)],
                estimated: vec![(0.0, 0.0)],
                ..Self::default()
            },
            seen: vec![false; steps.len()],
            at: Axes([0.0, 0.0, 0.0, AMBIENT]),
            active: Axes([true, false, true, false]),
            locked_at: None,
        };
        let (duration, cycles) = walk.steps(0, steps.len())?;
        let mut cycling = 0.0;
        let mut repeats: Vec<(usize, f64)> = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            repeats.retain(|(end, _)| index < *end);
            match step.kind {
                Kind::Repeat { times, end } => repeats.push((end, times as f64)),
                Kind::Cycle(_) => {
                    cycling += step.body_time() * repeats.iter().map(|r| r.1).product::<f64>()
                }
                _ => {}
            }
        }
        Ok(Self {
            duration,
            cycling,
            cycles: cycles as u64,
            last_force: walk.at[Axis::Force],
            ..walk.plan
        })
    }

    pub fn largest(&self, axis: Axis) -> f64 {
        self.reach[axis].map_or(0.0, |(low, high)| high.max(-low))
    }

    /// The time of all the steps that come after the cursor's.
    pub fn after(&self, steps: &[Step], cursor: &Cursor) -> f64 {
        let between = |mut index: usize, end: usize, later: bool| {
            let mut sum = 0.0;
            while let (Some(step), true) = (steps.get(index), index < end) {
                sum += if later { self.times[index].1 } else { self.times[index].0 };
                index = if let Kind::Repeat { end, .. } = step.kind { end } else { index + 1 };
            }
            sum
        };
        let (mut next, mut left) = (cursor.index + 1, 0.0);
        for &(start, pass) in cursor.passes.iter().rev() {
            if let Some(&Kind::Repeat { times, end }) = steps.get(start).map(|step| &step.kind) {
                left += between(next, end, pass > 1);
                left += times.saturating_sub(pass) as f64 * between(start + 1, end, true);
                next = end;
            }
        }
        left + between(next, steps.len(), false)
    }
}

impl Walk<'_> {
    /// The time and the cycles of a stretch of steps.
    fn steps(&mut self, mut index: usize, end: usize) -> Result<(f64, f64), Problem> {
        let mut total = (0.0, 0.0);
        while index < end {
            let step = &self.steps[index];
            let (time, cycles, next) = match &step.kind {
                // Every pass after the first starts where the first one ended.
                &Kind::Repeat { times, end } => {
                    let first = self.steps(index + 1, end)?;
                    let later = if times > 1 { self.steps(index + 1, end)?.0 } else { 0.0 };
                    if times > 1 && later == 0.0 && !self.waits(index, end) {
                        let help = "after its first pass nothing moves; add a step back, or a hold";
                        return Err(
                            Problem::new("this repeat takes no time", help).at(step.span.clone())
                        );
                    }
                    (first.0 + (times - 1) as f64 * later, times as f64 * first.1, end)
                }
                Kind::Cycle(cycling) => (self.step(step)?, cycling.planned() as f64, index + 1),
                _ => (self.step(step)?, 0.0, index + 1),
            };
            let first = if self.seen[index] { self.plan.times[index].0 } else { time };
            (self.plan.times[index], self.seen[index]) = ((first, time), true);
            total = (total.0 + time, total.1 + cycles);
            if total.0 > LONGEST {
                let message = format!("the programme would take more than {}", Time(LONGEST));
                let help = "check this step's numbers and units, or split the test";
                return Err(Problem::new(message, help).at(step.span.clone()));
            }
            index = next;
        }
        Ok(total)
    }

    fn waits(&self, from: usize, to: usize) -> bool {
        self.steps[from..to].iter().any(|step| matches!(step.kind, Kind::Wait(_)))
    }

    fn step(&mut self, step: &Step) -> Result<f64, Problem> {
        self.refuse_jumps(step)?;
        if step.names(Axis::Force) || step.names(Axis::Stroke) {
            let stroke = step.names(Axis::Stroke);
            (self.active[Axis::Force], self.active[Axis::Stroke]) = (!stroke, stroke);
            self.locked_at =
                self.locked_at.or(Some(self.at[Axis::Temperature])).filter(|_| step.lock);
        }
        self.active[Axis::Temperature] |= step.names(Axis::Temperature);
        if let Kind::Hold { within, .. } = &step.kind
            && let Some((axis, _)) = within.given().find(|(axis, _)| !self.active[*axis])
        {
            let message = format!("`within` names {}, which has no setpoint here", axis.name());
            let help = "take it out, or ramp that axis to its value first";
            return Err(Problem::new(message, help).at(step.span.clone()));
        }
        let (from, approach) = (self.at, step.approach_time(&self.at));
        let mut excess = self.go(step, step.approach(&from), approach);
        match &step.kind {
            Kind::Cycle(cycling) => {
                let (wave, slice) = (cycling.wave, 1.0 / f64::from(POINTS_A_CYCLE));
                let corners =
                    [wave.rise, wave.rise + wave.dwell_high, wave.period() - wave.dwell_low];
                let mut times: Vec<f64> = (cycling.swings.given())
                    .flat_map(|(_, s)| {
                        corners.map(|t| (t + s.phase * wave.period()) % wave.period())
                    })
                    .chain(
                        (0..=POINTS_A_CYCLE).map(|point| f64::from(point) * slice * wave.period()),
                    )
                    .collect();
                times.sort_by(f64::total_cmp);
                times.dedup_by(|a, b| *a - *b < 1e-9 * wave.period());
                // The first point only moves the walk to where a later cycle begins.
                let mut before = f64::NEG_INFINITY;
                for time in times {
                    let value =
                        |a: Axis| cycling.swings[a].map_or(self.at[a], |s| s.at(&wave, time));
                    excess = excess.max(self.go(step, Axes::from_fn(value), time - before));
                    before = time;
                }
            }
            Kind::History(history) => {
                for pair in history.times.windows(2) {
                    let to =
                        Axes::from_fn(|axis| history.at(axis, pair[1]).unwrap_or(self.at[axis]));
                    excess = excess.max(self.go(step, to, pair[1] - pair[0]));
                }
            }
            _ => {}
        }
        if excess > 1.001 {
            return Err(too_fast(step, excess));
        }
        Ok(approach + step.body_time())
    }

    /// Only a ramp changes a value. Other steps may repeat the one that stands.
    fn refuse_jumps(&self, step: &Step) -> Result<(), Problem> {
        let jumps = |(axis, to): &(Axis, &f64)| {
            !self.active[*axis] || (**to - self.at[*axis]).abs() > 1e-9 * to.abs()
        };
        match step.targets.given().find(jumps) {
            Some((axis, to)) if !matches!(step.kind, Kind::Ramp(_)) => {
                let message =
                    format!("this step would make {} jump to {}", axis.name(), axis.show(*to));
                let help = "put a ramp to that value before it; the value then stays";
                Err(Problem::new(message, help).at(step.span.clone()))
            }
            _ => Ok(()),
        }
    }

    /// Moves in a straight line, and gives how many times too fast that is for the pumps.
    fn go(&mut self, step: &Step, mut to: Axes<f64>, time: f64) -> f64 {
        let (from, plan) = (self.at, &mut self.plan);
        let axial = if self.active[Axis::Stroke] { Axis::Stroke } else { Axis::Force };
        let way = to[axial] - from[axial];
        let elastic = self.specimen.stiffness().is_some();
        if axial == Axis::Force {
            to[Axis::Stroke] += way * self.pumps.compliance;
        } else if elastic {
            let most = self.specimen.area().zip(self.specimen.yield_strength());
            let most = most.map_or(f64::MAX, |(area, strength)| area * strength);
            let force = from[Axis::Force] + way / self.pumps.compliance;
            to[Axis::Force] = force.clamp(-most, most);
        } else if way != 0.0 {
            to[Axis::Force] = way.signum();
        }
        for axis in Axis::ALL.into_iter().filter(|axis| step.names(*axis)) {
            if axis != Axis::Stroke || !step.lock {
                let (low, high) = plan.reach[axis].unwrap_or((to[axis], to[axis]));
                plan.reach[axis] = Some((low.min(to[axis]), high.max(to[axis])));
            }
        }
        // Under a commanded stroke, the force that is known is the last one commanded.
        let known = plan.path.last().map_or(0.0, |point| point.0);
        let point = (if axial == Axis::Force { to[Axis::Force] } else { known }, to[Axis::Torque]);
        if plan.path.last() != Some(&point) {
            plan.path.push(point);
        }
        let mut force = to[Axis::Force];
        if axial == Axis::Stroke {
            let before = plan.estimated.last().map_or(0.0, |point| point.0);
            let stretch = if elastic { way / self.pumps.compliance } else { 0.0 };
            let rise = to[Axis::Temperature] - from[Axis::Temperature];
            force = self.specimen.force_after(before, stretch, rise);
        }
        if plan.estimated.last() != Some(&(force, point.1)) {
            plan.estimated.push((force, point.1));
        }
        if let Some(rise) = self.locked_at.map(|locked| to[Axis::Temperature] - locked)
            && rise.abs() > plan.restrained.map_or(0.0, f64::abs)
        {
            plan.restrained = Some(rise);
        }
        if axial == Axis::Force || elastic {
            plan.largest_force = plan.largest_force.max(to[Axis::Force].abs());
        }
        self.at = to;
        let top = self.pumps.top_rate(axial, to[Axis::Force], way, elastic);
        top.filter(|_| way != 0.0).map_or(0.0, |top| way.abs() / time / top)
    }
}

fn too_fast(step: &Step, excess: f64) -> Problem {
    // Rounded to the slow side, so that the advice can be typed as it stands.
    let round = |value: f64, way: fn(f64) -> f64| {
        let unit = 10f64.powf(value.log10().floor() - 2.0);
        way(value / unit) * unit
    };
    let longer = |time: f64| format!("\"{} s\"", significant(round(time * excess, f64::ceil), 3));
    let help = match &step.kind {
        Kind::Ramp(Pace::Time(time)) => {
            format!("the shortest time that works is {}", longer(*time))
        }
        Kind::Ramp(Pace::Rate(axis, rate)) => {
            format!(
                "the highest rate that works is {}",
                axis.rate().show(round(rate / excess, f64::floor))
            )
        }
        Kind::Cycle(cycling)
            if cycling.wave.name() == "trapezoid" || cycling.wave.rise != cycling.wave.fall =>
        {
            let (rise, fall) = (longer(cycling.wave.rise), longer(cycling.wave.fall));
            format!("it works with rise = {rise} and fall = {fall}")
        }
        Kind::Cycle(cycling) => {
            let period = cycling.wave.period();
            let frequency = Frequency(round(1.0 / (period * excess), f64::floor));
            format!(
                "the highest frequency that works is {frequency}, a period of {}",
                longer(period)
            )
        }
        _ => "slow the history and its `lead_in` down by that factor".into(),
    };
    let factor = Dimension::Count.show(round(excess, f64::ceil));
    let message = format!("the pumps cannot deliver this: it takes {factor} times their flow");
    Problem::new(message, help).at(step.pace_span.clone())
}
