//! The results of cycling the temperature.

use super::{
    Envelope, Extent, Section, Signal, Subject,
    finding::{ByCycle, name},
};
use crate::{
    engine::Cycle,
    store,
    units::Dimension::{Count, Force, Length, Pressure, Temperature},
};

/// A smaller swing of temperature is not a temperature cycle, in kelvin.
const LEAST_SWING: f64 = 10.0;
/// How near to its extreme the temperature is at an end of the cycle, in kelvin.
const NEAR: f64 = 1.5;

/// A setpoint that stands for this share of a cycle dwells there.
const DWELL: f64 = 0.04;

const METHOD: &str = "The hot and the cold end of a cycle are the means over the last tenth of \
    each dwell; without one, the last sample within 1.5 K of the extreme. Drift is the last \
    cycle's value less the first's. Stress is force over the original cross-section. The change \
    of length is the stroke's, less the frame's compliance where that is known.";

#[derive(Default)]
pub struct Thermal {
    cycles: u64,
    table: ByCycle,
    /// Force at the hot and at the cold end, by cycle.
    pub ends: [Envelope; 2],
    first: [Option<f64>; 2],
    last: [Option<f64>; 2],
    stroke: Extent,
    elongation: Extent,
}

/// Temperature and force.
type End = Option<(f64, Option<f64>)>;

/// The last time for which the setpoint stood at one of its extremes.
#[derive(Clone, Copy, Default)]
struct Dwell {
    level: Option<f64>,
    from: f64,
    to: f64,
    left: bool,
}

impl Dwell {
    /// `height` is the setpoint, with the sign that makes this end the highest.
    fn push(&mut self, time: f64, height: f64) {
        match self.level {
            Some(level) if height < level => self.left = true,
            Some(level) if height == level && !self.left => self.to = time,
            _ => *self = Self { level: Some(height), from: time, to: time, left: false },
        }
    }

    /// The means at its end, where the temperature has settled.
    fn end(self, subject: &Subject, cycle: &Cycle) -> store::Result<End> {
        let length = self.to - self.from;
        if length < DWELL * (cycle.end - cycle.start) {
            return Ok(None);
        }
        let signals = ["temperature", "force"].map(|name| subject.signals.get(name));
        let mut sums = [(0.0, 0.0); 2];
        subject.read(self.to - 0.1 * length..=self.to, |row| {
            for (sum, signal) in sums.iter_mut().zip(signals) {
                if let Some(value) = signal.and_then(|signal| signal.value(row)) {
                    *sum = (sum.0 + value, sum.1 + 1.0);
                }
            }
            Ok(())
        })?;
        let [temperature, force] = sums.map(|(sum, count)| (count > 0.0).then(|| sum / count));
        Ok(temperature.map(|temperature| (temperature, force)))
    }
}

impl Thermal {
    /// Takes a cycle if it is one of temperature, and says whether it was.
    pub fn push(&mut self, subject: &Subject, cycle: &Cycle) -> store::Result<bool> {
        let swing = cycle.temperature.filter(|(low, high)| high - low >= LEAST_SWING);
        let Some((low, high)) = swing else { return Ok(false) };
        let [temperature, force, stroke, elongation] =
            ["temperature", "force", "stroke", "elongation"].map(|name| subject.signals.get(name));
        let (mut hot, mut cold, mut cooled): (End, End, End) = (None, None, None);
        let (mut lowest, mut first, mut last) = (f64::INFINITY, None::<f64>, None);
        let (mut strokes, mut lengths) = (Extent::default(), Extent::default());
        let (set, mut dwells) = (subject.signals.get("temperature_set"), [Dwell::default(); 2]);
        subject.read(cycle.start..=cycle.end, |row| {
            let value = |signal: Option<&Signal>| signal?.value(row);
            if let Some(set) = value(set) {
                dwells[0].push(row.time, set);
                dwells[1].push(row.time, -set);
            }
            value(stroke).into_iter().for_each(|stroke| strokes.push(stroke));
            value(elongation).into_iter().for_each(|length| lengths.push(length));
            let Some(now) = value(temperature) else { return Ok(()) };
            let here = Some((now, value(force)));
            (first, last) = (first.or(Some(now)), Some(now));
            lowest = lowest.min(now);
            if now >= high - NEAR {
                (hot, lowest) = (here, now);
            }
            cold = if now <= low + NEAR { here } else { cold };
            cooled = if now <= lowest + NEAR { here } else { cooled };
            Ok(())
        })?;
        // A steady rise or fall under load cycles spans as much, but ends far from its start.
        let open = first.zip(last).is_some_and(|(a, b)| (a - b).abs() > 0.75 * (high - low));
        if open {
            return Ok(false);
        }
        self.stroke.merge(strokes);
        self.elongation.merge(lengths);
        let came_back = cooled.is_some_and(|cooled| cooled.0 < low + 0.25 * (high - low));
        let cold = if came_back { cooled } else { cold };
        let (mut row, cycled) = (Vec::new(), dwells[0].level != dwells[1].level.map(|low| -low));
        for (index, extreme) in [hot, cold].into_iter().enumerate() {
            let end = if cycled { dwells[index].end(subject, cycle)?.or(extreme) } else { extreme };
            let force = end.and_then(|end| end.1);
            force.into_iter().for_each(|force| self.ends[index].push(cycle.number as f64, force));
            (self.first[index], self.last[index]) =
                (self.first[index].or(force), force.or(self.last[index]));
            let stress = force.zip(subject.geometry.area).map(|(force, area)| force / area);
            row.extend([end.map(|end| end.0), force, stress]);
        }
        self.table.push(cycle.number, row);
        self.cycles += 1;
        Ok(true)
    }

    pub fn section(&self, subject: &Subject) -> Option<Section> {
        let mut section = Section::new("temperature_cycling", "Temperature cycling", METHOD);
        section.offer("cycles", "Cycles", Count, Some(self.cycles as f64));
        let mut columns = Vec::new();
        for (index, (key, end)) in [("hot", "Hot"), ("cold", "Cold")].into_iter().enumerate() {
            let drift = match self.first[index].zip(self.last[index]) {
                Some(_) if self.cycles < 2 => Err("it takes two cycles".into()),
                Some((first, last)) => Ok(last - first),
                None => Err("no force was measured there".into()),
            };
            let stress = drift.clone().ok().zip(subject.geometry.area).map(|(f, area)| f / area);
            let label = |what| format!("Drift of {what} at the {key} end");
            section.state(&format!("{key}_force_drift"), &label("force"), Force, drift);
            section.offer(&format!("{key}_stress_drift"), &label("stress"), Pressure, stress);
            for (what, of) in [("temperature", Temperature), ("force", Force), ("stress", Pressure)]
            {
                columns.push(name(format!("{key}_{what}"), format!("{end} end: {what}"), of));
            }
        }
        let range = |extent: Extent| extent.known().map(Extent::range);
        let length = range(self.elongation).ok_or("the stroke was not measured".into());
        section.state("length_change", "Largest change of length", Length, length);
        section.offer("stroke_change", "Largest change of stroke", Length, range(self.stroke));
        section.lists.push(self.table.clone().list("Ends of the cycles", columns));
        (self.cycles > 0).then_some(section)
    }
}
