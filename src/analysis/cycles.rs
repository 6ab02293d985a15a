//! A run's cycles: as the engine counted them, or else found in its samples.

use super::{Extent, Row, Signal, Spans, Subject, fit::Fit, selection::TICK};
use crate::{engine::Cycle, store};

/// A reversal counts towards a cycle once it spans this share of the whole range.
pub const SWING: f64 = 0.2;

/// What the samples of a cycle, or of a piece of one, add up to.
#[derive(Clone, Debug, Default)]
struct Tally {
    time: Extent,
    /// Force, stroke, torque and temperature.
    extents: [Extent; 4],
    fit: Fit,
    work: f64,
    /// Stroke and force.
    first: Option<(f64, f64)>,
    last: Option<(f64, f64)>,
}

/// The work done along a straight stroke.
fn work(from: Option<(f64, f64)>, to: Option<(f64, f64)>) -> f64 {
    from.zip(to).map_or(0.0, |(a, b)| (b.0 - a.0) * a.1.midpoint(b.1))
}

impl Tally {
    fn push(&mut self, time: f64, values: [Option<f64>; 4]) {
        self.time.push(time);
        for (extent, value) in self.extents.iter_mut().zip(values) {
            value.into_iter().for_each(|value| extent.push(value));
        }
        if let [Some(force), Some(stroke), ..] = values {
            self.fit.push(stroke, force);
            self.work += work(self.last.replace((stroke, force)), self.last);
            self.first = self.first.or(self.last);
        }
    }

    fn append(&mut self, next: &Self) {
        self.time.merge(next.time);
        self.extents.iter_mut().zip(next.extents).for_each(|(own, next)| own.merge(next));
        self.fit.merge(&next.fit);
        self.work += work(self.last, next.first) + next.work;
        (self.first, self.last) = (self.first.or(next.first), next.last.or(self.last));
    }

    fn cycle(&self, number: u64) -> Cycle {
        let [force, stroke, torque, temperature] =
            self.extents.map(|extent| extent.known().map(|e| (e.min, e.max)));
        let line = self.fit.line().filter(|line| line.determination > 0.25);
        Cycle {
            number,
            start: self.time.min,
            end: self.time.max + TICK,
            valid: true,
            force,
            stroke,
            torque,
            temperature,
            stiffness: line.map(|line| line.slope.abs()),
            energy: line
                .map(|line| (self.work + work(self.last, self.first)) * line.slope.signum()),
        }
    }
}

/// Cuts samples into cycles at the valleys of one signal.
#[derive(Default)]
struct Splitter {
    swing: f64,
    /// Up to the lowest point since the peak, and from there on.
    cycle: Tally,
    tail: Tally,
    valley: Option<f64>,
    peak: Option<f64>,
    falling: bool,
    count: u64,
}

impl Splitter {
    fn push(&mut self, level: f64, time: f64, values: [Option<f64>; 4]) -> Option<Cycle> {
        let mut ended = None;
        if self.peak.is_none() || self.falling {
            if self.valley.is_none_or(|valley| level < valley) {
                self.valley = Some(level);
                self.tail.push(time, values);
                let tail = std::mem::take(&mut self.tail);
                if self.falling {
                    self.cycle.append(&tail);
                }
                return None;
            }
            if self.valley.is_some_and(|valley| level > valley + self.swing) {
                ended = self.finish();
                (self.peak, self.falling) = (Some(level), false);
            }
        } else if self.peak.is_some_and(|peak| level < peak - self.swing) {
            (self.valley, self.falling) = (None, true);
            return self.push(level, time, values);
        } else {
            self.peak = self.peak.map(|peak| peak.max(level));
        }
        self.tail.push(time, values);
        ended
    }

    fn finish(&mut self) -> Option<Cycle> {
        self.count += u64::from(self.falling);
        self.falling.then(|| std::mem::take(&mut self.cycle).cycle(self.count))
    }
}

impl Subject {
    /// Whether the engine counted and judged the cycles.
    pub fn has_own_cycles(&self) -> bool {
        self.run.summary.origin == store::Origin::Programme
    }

    /// Passes on each cycle whose middle lies in the spans.
    pub fn cycles(
        &self,
        spans: &Spans,
        mut each: impl FnMut(&Cycle) -> store::Result<()>,
    ) -> store::Result<()> {
        let mut pass = |cycle: Cycle| match spans.contains(cycle.start.midpoint(cycle.end)) {
            true => each(&cycle),
            false => Ok(()),
        };
        let standing = &self.run.summary.standing;
        if self.has_own_cycles() {
            let last = if standing.state.is_live() { standing.cycles } else { u64::MAX };
            return self.reader.cycles(self.run.summary.run, 0..=last, pass);
        }
        let signals = ["force", "stroke", "torque", "temperature"].map(|n| self.signals.get(n));
        let values = |row: &Row| signals.map(|signal| signal?.value(row));
        // What the broken halves do is no cycle.
        let intact = Spans::one(0.0, self.intact_until());
        if standing.cycles > 0 {
            let (mut tally, mut number) = (Tally::default(), 0);
            self.scan(&intact, |row| {
                if row.cycle != number {
                    let ended = std::mem::take(&mut tally);
                    ended.time.known().map_or(Ok(()), |_| pass(ended.cycle(number)))?;
                    number = row.cycle;
                }
                if number > 0 {
                    tally.push(row.time, values(row));
                }
                Ok(())
            })?;
            let whole = tally.time.known().filter(|_| self.fracture().is_none());
            return whole.map_or(Ok(()), |_| pass(tally.cycle(number)));
        }
        let Some((lead, extent)) = self.leading_signal()? else { return Ok(()) };
        // A cycle in compression runs from one unloading to the next, as one in tension does.
        let sign = extent.furthest().map_or(1.0, f64::signum);
        let mut splitter = Splitter { swing: SWING * extent.range(), ..Splitter::default() };
        self.scan(&intact, |row| {
            let ended =
                lead.value(row).and_then(|v| splitter.push(sign * v, row.time, values(row)));
            ended.map_or(Ok(()), &mut pass)
        })?;
        splitter.finish().map_or(Ok(()), pass)
    }

    /// The first of load, torque and temperature that really changes, with its extent.
    fn leading_signal(&self) -> store::Result<Option<(&Signal, Extent)>> {
        let buckets = self.reader.overview(&self.run, 0.0..=f64::INFINITY, 1)?;
        let candidates =
            [self.signals.load(), self.signals.get("torque"), self.signals.get("temperature")];
        Ok(candidates.into_iter().flatten().find_map(|signal| {
            let column = self.run.layout.find(&signal.name)?;
            let ends = buckets.iter().filter_map(|bucket| *bucket.extremes.get(column)?);
            let extent: Extent = ends.flat_map(<[f64; 2]>::from).collect();
            self.moves(signal, extent).then_some((signal, extent))
        }))
    }

    /// Whether a signal with this extent did more than show its noise.
    pub fn moves(&self, signal: &Signal, extent: Extent) -> bool {
        let measurement = self.rig.as_ref().and_then(|rig| {
            rig.measurements.iter().find(|measurement| measurement.name == signal.name)
        });
        let noise = match signal.name.as_str() {
            "temperature" => 5.0,
            _ => measurement.map_or(0.0, |measurement| 60.0 * measurement.resolution),
        };
        extent.range() > noise.max(0.01 * extent.magnitude())
    }
}
