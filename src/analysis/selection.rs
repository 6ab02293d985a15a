//! The part of a run that is to be evaluated.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use super::Subject;
use crate::{
    input::Refusal,
    store,
    units::{Dimension, Time},
};

/// Whatever is given must hold at once.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Range")]
pub struct Selection {
    /// Start at this time into the run, such as "90 min"; a bare number is in seconds
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub from: Option<f64>,
    /// End at this time into the run
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub to: Option<f64>,
    /// Only these steps of the programme, such as 2, 2-4, or 1.2 within a repeat
    #[arg(long, visible_alias = "step", value_name = "LIST")]
    pub steps: Option<Steps>,
    /// Only these cycles, such as 100-200 or 1,10,100
    #[arg(long, value_name = "LIST")]
    pub cycles: Option<Numbers>,
    /// Only the 30 s before the fracture and the 2 s after it
    #[arg(long)]
    pub around_fracture: bool,
}

fn moment(text: &str) -> Result<f64, String> {
    let seconds = text.trim().parse().or_else(|_| text.parse().map(|time: Time| time.0))?;
    let sound = f64::is_finite(seconds) && seconds >= 0.0;
    sound.then_some(seconds).ok_or("a time counts from the start of the run, from 0".into())
}

/// Whole numbers and ranges of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers(pub Vec<RangeInclusive<u64>>);

impl FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let range = |part: &str| {
            let part = part.replace("..", "-").replace('–', "-");
            let (first, last) = part.split_once('-').unwrap_or((&part, &part));
            let first: u64 = first.trim().parse().ok()?;
            let last = if last.trim().is_empty() { u64::MAX } else { last.trim().parse().ok()? };
            (first <= last).then_some(first..=last)
        };
        let ranges = text.split(',').map(range).collect::<Option<_>>();
        ranges
            .map(Self)
            .ok_or("write numbers or rising ranges, such as 5, 10-20 or 1,10,100-".into())
    }
}

impl fmt::Display for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let part = |range: &RangeInclusive<u64>| match (range.start(), range.end()) {
            (first, &u64::MAX) => format!("{first} on"),
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first} to {last}"),
        };
        f.write_str(&self.0.iter().map(part).collect::<Vec<_>>().join(", "))
    }
}

impl Numbers {
    pub fn contains(&self, number: u64) -> bool {
        self.0.iter().any(|range| range.contains(&number))
    }
}

/// Steps by their place in the programme. A `repeat` stands for all the steps in it.
#[derive(Clone, Debug)]
pub struct Steps {
    text: String,
    ranges: Vec<(Vec<u64>, Vec<u64>)>,
}

fn place(number: &str) -> Option<Vec<u64>> {
    number.split('.').map(|part| part.trim().parse().ok()).collect()
}

impl FromStr for Steps {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let range = |part: &str| {
            let part = part.replace("..", "-");
            let (first, last) = part.split_once('-').unwrap_or((&part, &part));
            place(first).zip(place(last))
        };
        let ranges = text.split(',').map(range).collect::<Option<_>>();
        let ranges = ranges.ok_or("write the steps' numbers, such as 2, 2-4 or 1.2")?;
        Ok(Self { text: text.into(), ranges })
    }
}

impl fmt::Display for Steps {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Steps {
    fn contains(&self, number: &str) -> bool {
        let Some(own) = place(number) else { return false };
        self.ranges
            .iter()
            .any(|(first, last)| own >= *first && (own <= *last || own.starts_with(last)))
    }
}

/// Stretches of a run's time, in their order and apart from each other.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spans(Vec<(f64, f64)>);

/// The store's finest step of time.
pub const TICK: f64 = 1e-5;

impl Spans {
    pub fn all() -> Self {
        Self::one(0.0, f64::INFINITY)
    }

    pub fn one(from: f64, to: f64) -> Self {
        Self(vec![(from, to)])
    }

    /// Adds the time from one moment up to, but without, a later one.
    fn push(&mut self, from: f64, before: f64) {
        match self.0.last_mut() {
            Some(last) if from <= last.1 + 2.0 * TICK => last.1 = before - TICK,
            _ => self.0.push((from, before - TICK)),
        }
    }

    /// The times that are in both.
    pub fn and(&self, other: &Self) -> Self {
        let mut both = Vec::new();
        for a in &self.0 {
            let first = other.0.partition_point(|b| b.1 < a.0);
            let overlapping = other.0[first..].iter().take_while(|b| b.0 <= a.1);
            both.extend(overlapping.map(|b| (a.0.max(b.0), a.1.min(b.1))).filter(|s| s.0 <= s.1));
        }
        Self(both)
    }

    pub fn contains(&self, time: f64) -> bool {
        self.0.get(self.0.partition_point(|span| span.1 < time)).is_some_and(|span| span.0 <= time)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn ends(&self) -> (f64, f64) {
        self.0.first().zip(self.0.last()).map_or((0.0, 0.0), |(first, last)| (first.0, last.1))
    }

    pub fn iter(&self) -> impl Iterator<Item = RangeInclusive<f64>> {
        self.0.iter().map(|span| span.0..=span.1)
    }
}

impl Selection {
    /// In words; none for the whole run.
    pub fn describe(&self) -> Option<String> {
        let parts = [
            self.steps.as_ref().map(|steps| format!("step {steps}")),
            self.cycles.as_ref().map(|cycles| format!("cycle {cycles}")),
            self.from.map(|from| format!("from {}", Dimension::Time.show(from))),
            self.to.map(|to| format!("up to {}", Dimension::Time.show(to))),
            self.around_fracture.then(|| "around the fracture".into()),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }

    /// Refuses a range in which the run has nothing.
    pub fn spans(&self, subject: &Subject) -> store::Result<Spans> {
        let duration = subject.run.summary.standing.duration_s;
        let refuse = |message: String, help: &str| Err(Refusal::new(message, help).into());
        let (from, to) = (self.from.unwrap_or(0.0), self.to.unwrap_or(f64::INFINITY));
        if from > to {
            return refuse("--from is later than --to".into(), "swap them");
        }
        if from > duration + TICK {
            let message = format!("the run is only {} long", Dimension::Time.show(duration));
            return refuse(message, "give an earlier --from");
        }
        let mut spans = Spans::one(from, to);
        if self.around_fracture {
            let Some(fracture) = subject.fracture_time() else {
                return refuse("this run has no fracture".into(), "leave --around-fracture out");
            };
            spans = spans.and(&Spans::one((fracture - 30.0).max(0.0), fracture + 2.0));
        }
        if let Some(steps) = &self.steps {
            let mut chosen = Spans::default();
            for stretch in subject.reader.steps(&subject.run)? {
                let step = subject.programme.as_ref().and_then(|p| p.steps.get(stretch.step));
                if step.is_some_and(|step| steps.contains(&step.number)) {
                    chosen.push(stretch.from, stretch.to);
                }
            }
            if chosen.is_empty() {
                let message = format!("this run was never in step {steps}");
                return refuse(message, "`piperig events RUN` lists the steps that it reached");
            }
            spans = spans.and(&chosen);
        }
        if let Some(cycles) = &self.cycles {
            spans = spans.and(&cycle_spans(subject, cycles)?);
        }
        if spans.is_empty() {
            return refuse("the ranges given do not overlap".into(), "leave one of them out");
        }
        Ok(spans)
    }
}

fn cycle_spans(subject: &Subject, wanted: &Numbers) -> store::Result<Spans> {
    let (mut spans, mut last) = (Spans::default(), None);
    subject.cycles(&Spans::all(), |cycle| {
        if wanted.contains(cycle.number) {
            spans.push(cycle.start, cycle.end);
        }
        last = Some((cycle.number, cycle.end));
        Ok(())
    })?;
    // The cycle in which a specimen breaks is never finished.
    if let Some((number, end)) = last.filter(|_| subject.fracture().is_some())
        && wanted.contains(number + 1)
    {
        spans.push(end, f64::INFINITY);
    }
    if spans.is_empty() {
        let help = last.map_or("it has no cycles; use --from and --to".into(), |(number, _)| {
            format!("its last is cycle {number}; `export --table cycles` lists them")
        });
        return Err(Refusal::new(format!("this run has no cycle {wanted}"), help).into());
    }
    Ok(spans)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_take_numbers_and_ranges_and_nothing_else() {
        assert_eq!("1, 5-7,9..".parse(), Ok(Numbers(vec![1..=1, 5..=7, 9..=u64::MAX])));
        for wrong in ["", "7-5", "-3", "1,,2", "x", "1.5"] {
            assert!(wrong.parse::<Numbers>().is_err(), "{wrong}");
        }
    }
}
