//! From the file's steps to checked ones.

use std::{ops::Range, sync::Arc};

use super::{
    Axes, Axis, Condition, Cycling, Kind, Step, Swing,
    bounds::Bounds,
    file::{KindEntry, RangeEntry, StepEntry, Target, WaveEntry},
    history::History,
    step::Pace,
    wave::Wave,
};
use crate::{
    input::{At, Problem, Source, suggest},
    rig::{Measurement, Rig},
    units::{Ratio, Time, Untyped},
};

const MOST_STEPS: usize = 10_000;
const DEEPEST: usize = 8;
const MOST_PASSES: u64 = 1_000_000_000;
/// Fewer setpoints a cycle draw no wave.
const POLLS_A_CYCLE: f64 = 8.0;

pub struct Steps<'a> {
    pub rig: &'a Rig,
    pub bounds: &'a Bounds<'a>,
    pub histories: &'a [Source],
    pub built: Vec<Step>,
}

impl Steps<'_> {
    /// Adds steps whose numbers begin with `within`.
    pub fn add(&mut self, entries: &[At<StepEntry>], within: &str) -> Result<(), Problem> {
        for (entry, number) in entries.iter().zip(1..) {
            if self.built.len() >= MOST_STEPS {
                let message = format!("the programme has more than {MOST_STEPS} steps");
                return Err(entry.problem(message, "use `repeat`, or a `history` from a CSV file"));
            }
            let (index, number) = (self.built.len(), format!("{within}{number}"));
            self.built.push(self.step(entry, number.clone())?);
            if let Some(inner) = &entry.step {
                if number.matches('.').count() >= DEEPEST {
                    let message = format!("repeats are nested more than {DEEPEST} deep");
                    return Err(entry.kind.problem(message, "multiply their `times` instead"));
                }
                self.add(inner, &format!("{number}."))?;
                let after = self.built.len();
                if let Kind::Repeat { end, .. } = &mut self.built[index].kind {
                    *end = after;
                }
            }
        }
        Ok(())
    }

    fn step(&self, entry: &At<StepEntry>, number: String) -> Result<Step, Problem> {
        refuse_strays(entry)?;
        let given = Axes([&entry.force, &entry.stroke, &entry.torque, &entry.temperature]);
        let (mut targets, mut swings, mut lock) = (Axes::default(), Axes::default(), false);
        for (axis, target) in Axis::ALL.into_iter().filter_map(|a| Some((a, given[a].as_ref()?))) {
            self.require(axis, &target.span)?;
            match &target.value {
                Target::Value(text) if axis == Axis::Stroke && is_lock(text) => lock = true,
                Target::Value(text) => {
                    targets[axis] = Some(self.setpoint(axis, &target.with(text.clone()), false)?);
                }
                Target::Range(range) if entry.kind.value == KindEntry::Cycle => {
                    swings[axis] = Some(self.swing(axis, range)?);
                }
                Target::Range(_) => {
                    let help = "give one value, or make this step kind = \"cycle\"";
                    return Err(target.problem("only a cycle takes `min` and `max`", help));
                }
            }
        }
        let kind = match entry.kind.value {
            KindEntry::Ramp => Kind::Ramp(pace(entry, &targets, lock)?),
            KindEntry::Hold => Kind::Hold {
                time: needed(entry, &entry.time, "time", "\"10 min\"")?.positive("time")?,
                within: self.bands(entry)?,
            },
            KindEntry::Cycle => Kind::Cycle(Box::new(self.cycling(entry, swings)?)),
            KindEntry::Repeat => {
                if entry.step.as_ref().is_none_or(|steps| steps.is_empty()) {
                    let help = "list them after it, each under [[step.step]]";
                    return Err(entry.kind.problem("this repeat has no steps of its own", help));
                }
                Kind::Repeat { times: count(needed(entry, &entry.times, "times", "3")?)?, end: 0 }
            }
            KindEntry::Wait => Kind::Wait(
                needed(entry, &entry.message, "message", "\"Read the gauges\"")?.to_string(),
            ),
            KindEntry::History => Kind::History(Arc::new(self.history(entry)?)),
        };
        let pace = [span(&entry.rate), span(&entry.time), span(&entry.frequency)]
            .into_iter()
            .chain([span(&entry.period), span(&entry.rise), span(&entry.file)]);
        let step = Step {
            number,
            name: entry.name.clone(),
            kind,
            targets,
            lock,
            until: self.conditions(entry)?,
            span: entry.kind.span.clone(),
            pace_span: pace.flatten().next().unwrap_or(entry.kind.span.clone()),
        };
        if step.names(Axis::Force) && step.names(Axis::Stroke) {
            let place = span(&entry.stroke).unwrap_or(step.pace_span);
            let help = "the rig controls one or the other; give each a step of its own";
            return Err(Problem::new("one step names both force and stroke", help).at(place));
        }
        Ok(step)
    }

    fn require(&self, axis: Axis, span: &Range<usize>) -> Result<(), Problem> {
        if axis.is_driven(self.rig) {
            return Ok(());
        }
        let (name, rig) = (axis.name(), &self.rig.name);
        let help =
            format!("take it out, or give the rig file a channel, setpoint and mode for {name}");
        Err(Problem::new(format!("{rig} cannot control {name}"), help).at(span.clone()))
    }

    fn setpoint(&self, axis: Axis, text: &At<Untyped>, cycled: bool) -> Result<f64, Problem> {
        let value = text.read(axis.dimension())?;
        self.bounds.check(axis, &text.with(value), cycled).map(|()| value)
    }

    fn swing(&self, axis: Axis, range: &RangeEntry) -> Result<Swing, Problem> {
        let (min, max) =
            (self.setpoint(axis, &range.min, true)?, self.setpoint(axis, &range.max, true)?);
        if min >= max {
            let help = "swap them; to keep an axis steady, ramp to its value before this step";
            return Err(range.min.problem("`min` is not below `max`", help));
        }
        let phase = range.phase.map_or(0.0, |angle| (angle.0 / 360.0).rem_euclid(1.0));
        Ok(Swing { min, max, phase })
    }

    fn cycling(
        &self,
        entry: &At<StepEntry>,
        swings: Axes<Option<Swing>>,
    ) -> Result<Cycling, Problem> {
        if swings.given().next().is_none() {
            let help = "add an axis, such as force = { min = \"0.2 MN\", max = \"1 MN\" }";
            return Err(entry.kind.problem("this step cycles nothing", help));
        }
        let (wave, place) = wave(entry)?;
        let shortest = POLLS_A_CYCLE * self.rig.nominal_poll();
        if wave.period() < shortest * 0.999 {
            let message =
                format!("a cycle of {} is too short for the rig's polls", Time(wave.period()));
            let help = format!("make it {} or longer, or shorten the rig's `poll`", Time(shortest));
            return Err(Problem::new(message, help).at(place));
        }
        let valid_cycles = entry.valid_cycles.as_ref().map(count).transpose()?;
        let cycles = match (&entry.cycles, valid_cycles) {
            (None, Some(valid)) => 2 * valid + 20,
            _ => count(needed(entry, &entry.cycles, "cycles", "1000")?)?,
        };
        if let Some(valid) = entry.valid_cycles.as_ref().filter(|valid| valid.value > cycles) {
            let help = "raise `cycles`, which is the most that may be run, or leave it out";
            return Err(valid.problem("more valid cycles than cycles", help));
        }
        let share = |given: &Option<At<Ratio>>, default: f64| match given {
            Some(share) if !(share.0 > 0.0 && share.0 <= 0.5) => {
                Err(share.problem("this share of the range makes no sense", "give up to \"50 %\""))
            }
            _ => Ok(given.as_ref().map_or(default, |share| share.0)),
        };
        let controlled = entry.peak_control.as_ref().is_some_and(|on| on.value);
        let trim = if controlled { share(&entry.max_trim, 0.15)? } else { 0.0 };
        let tolerance = share(&entry.tolerance, 0.02)?;
        Ok(Cycling { swings, wave, cycles, valid_cycles, tolerance, trim })
    }

    fn bands(&self, entry: &StepEntry) -> Result<Axes<Option<f64>>, Problem> {
        let mut bands = Axes::default();
        for (name, band) in entry.within.iter().flat_map(|within| within.iter()) {
            let axis = Axis::ALL.into_iter().find(|axis| axis.name() == name).ok_or_else(|| {
                band.problem(
                    format!("unknown axis `{name}`"),
                    suggest(name, Axis::ALL.map(Axis::name)),
                )
            })?;
            self.require(axis, &band.span)?;
            bands[axis] = Some(band.with(band.read(axis.dimension().change())?).positive(name)?);
        }
        Ok(bands)
    }

    fn conditions(&self, entry: &StepEntry) -> Result<Vec<Condition>, Problem> {
        let mut conditions = Vec::new();
        for (name, until) in entry.until.iter().flat_map(|until| until.iter()) {
            let measurement =
                Measurement::find(&self.rig.measurements, &until.with(name.as_str()))?;
            let dimension = self.rig.measurements[measurement].dimension;
            if until.above.is_none() && until.below.is_none() {
                return Err(until.problem("this condition is empty", "give `above` or `below`"));
            }
            for (side, value) in [("above", &until.above), ("below", &until.below)] {
                let Some(value) = value else { continue };
                let value = value.read(dimension)?;
                let text = format!("{name} is {side} {}", dimension.show(value));
                conditions.push(Condition { measurement, above: side == "above", value, text });
            }
        }
        Ok(conditions)
    }

    fn history(&self, entry: &At<StepEntry>) -> Result<History, Problem> {
        let file = needed(entry, &entry.file, "file", "\"loads.csv\"")?;
        let source = self.histories.iter().find(|source| source.name == file.value);
        let source =
            source.ok_or_else(|| file.problem("this file is missing", "check its name"))?;
        let lead_in = entry.lead_in.as_ref().map_or(Ok(10.0), |time| time.positive("lead_in"))?;
        let history = History::read(source, lead_in).map_err(|p| p.at(file.span.clone()))?;
        for (axis, values) in history.columns.given() {
            self.require(axis, &file.span)?;
            let mut moves = values.windows(2).map(|pair| pair[1] - pair[0]).filter(|d| *d != 0.0);
            let first = moves.next().unwrap_or_default();
            let cycled = moves.any(|change| change * first < 0.0);
            for (value, time) in values.iter().zip(&history.times) {
                self.bounds.check(axis, &file.with(*value), cycled).map_err(|problem| Problem {
                    message: format!("{} at {}: {}", file.value, Time(*time), problem.message),
                    ..problem
                })?;
            }
        }
        Ok(history)
    }
}

fn is_lock(text: &Untyped) -> bool {
    text.0.trim().eq_ignore_ascii_case("locked")
}

fn span<T>(entry: &Option<At<T>>) -> Option<Range<usize>> {
    entry.as_ref().map(|entry| entry.span.clone())
}

fn needed<'a, T>(
    entry: &At<StepEntry>,
    value: &'a Option<At<T>>,
    key: &str,
    example: &str,
) -> Result<&'a At<T>, Problem> {
    let missing = || {
        entry.kind.problem(format!("this step has no `{key}`"), format!("add {key} = {example}"))
    };
    value.as_ref().ok_or_else(missing)
}

fn count(entry: &At<u64>) -> Result<u64, Problem> {
    if (1..=MOST_PASSES).contains(&entry.value) {
        return Ok(entry.value);
    }
    let message = format!("{} cannot be counted here", entry.value);
    Err(entry.problem(message, format!("give a number from 1 to {MOST_PASSES}")))
}

/// A key that its step would ignore is a mistake.
fn refuse_strays(entry: &StepEntry) -> Result<(), Problem> {
    use KindEntry::*;
    let e = entry;
    let trapezoid = e.wave.as_ref().is_some_and(|wave| wave.value == WaveEntry::Trapezoid);
    let (kind, cycle) = (e.kind.value, e.kind.value == Cycle);
    let (timed, even) = (cycle && trapezoid, cycle && !trapezoid);
    let axes = [span(&e.force), span(&e.stroke), span(&e.torque), span(&e.temperature)];
    let of_cycles = [span(&e.cycles), span(&e.valid_cycles), span(&e.wave), span(&e.tolerance)];
    let of_trapezoids = [span(&e.rise), span(&e.dwell_high), span(&e.fall), span(&e.dwell_low)];
    let groups: [(&[Option<_>], bool, &str); 12] = [
        (&axes, kind != Repeat, "the steps within a repeat"),
        (&[span(&e.until)], !matches!(kind, Repeat | Wait), "a ramp, hold, cycle or history"),
        (&[span(&e.time)], matches!(kind, Ramp | Hold), "a ramp or a hold"),
        (&[span(&e.rate)], kind == Ramp, "a ramp"),
        (&[span(&e.within)], kind == Hold, "a hold"),
        (&of_cycles, cycle, "a cycle"),
        (&[span(&e.peak_control), span(&e.max_trim)], cycle, "a cycle"),
        (&[span(&e.frequency), span(&e.period)], even, "a cycle with a sine or triangle wave"),
        (&of_trapezoids, timed, "a cycle with wave = \"trapezoid\""),
        (&[span(&e.times), span(&e.step)], kind == Repeat, "a repeat"),
        (&[span(&e.message)], kind == Wait, "a wait"),
        (&[span(&e.file), span(&e.lead_in)], kind == History, "a history"),
    ];
    for (keys, allowed, home) in groups {
        if let (Some(place), false) = (keys.iter().flatten().next(), allowed) {
            let help = format!("it belongs to {home}; take it out, or change the step");
            return Err(Problem::new("this step does not take this key", help).at(place.clone()));
        }
    }
    Ok(())
}

fn pace(entry: &At<StepEntry>, targets: &Axes<Option<f64>>, lock: bool) -> Result<Pace, Problem> {
    let Some((first, _)) = targets.given().next().or(lock.then_some((Axis::Stroke, &0.0))) else {
        let help = "name force, stroke, torque or temperature, or make it kind = \"hold\"";
        return Err(entry.kind.problem("this ramp has no target", help));
    };
    match (&entry.time, &entry.rate) {
        (Some(time), None) => Ok(Pace::Time(time.positive("time")?)),
        (None, Some(rate)) => {
            let fits = targets.given().find(|(axis, _)| rate.read(axis.rate()).is_ok());
            let axis = fits.map_or(first, |(axis, _)| axis);
            Ok(Pace::Rate(axis, rate.with(rate.read(axis.rate())?).positive("rate")?))
        }
        (Some(_), Some(rate)) => {
            Err(rate.problem("a ramp has `time` and `rate`", "keep one of them"))
        }
        (None, None) => {
            Err(entry.kind.problem("this ramp has no `time` or `rate`", "add one of them"))
        }
    }
}

/// A cycle's wave, and where the file says how long it is.
fn wave(entry: &At<StepEntry>) -> Result<(Wave, Range<usize>), Problem> {
    let shape = entry.wave.as_ref().map_or(WaveEntry::Sine, |wave| wave.value);
    let even = |period: f64| Wave::even(period, shape == WaveEntry::Sine);
    let dwell = |time: &Option<At<Time>>| match time {
        Some(time) if time.0 < 0.0 => {
            Err(time.problem("a dwell is negative", "give \"0 s\" or more"))
        }
        _ => Ok(time.as_ref().map_or(0.0, |time| time.0)),
    };
    match (shape, &entry.frequency, &entry.period) {
        (WaveEntry::Trapezoid, ..) => {
            let rise = needed(entry, &entry.rise, "rise", "\"5 min\"")?;
            let wave = Wave {
                rise: rise.positive("rise")?,
                dwell_high: dwell(&entry.dwell_high)?,
                fall: needed(entry, &entry.fall, "fall", "\"5 min\"")?.positive("fall")?,
                dwell_low: dwell(&entry.dwell_low)?,
                smooth: false,
            };
            Ok((wave, rise.span.clone()))
        }
        (_, Some(_), Some(period)) => {
            Err(period.problem("a cycle has `frequency` and `period`", "keep one of them"))
        }
        (_, None, Some(period)) => Ok((even(period.positive("period")?), period.span.clone())),
        _ => {
            let frequency = needed(entry, &entry.frequency, "frequency", "\"0.1 Hz\"")?;
            Ok((even(1.0 / frequency.positive("frequency")?), frequency.span.clone()))
        }
    }
}
