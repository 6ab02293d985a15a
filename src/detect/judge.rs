//! A whole record, passed a row at a time through the detector that runs live.

use serde::Serialize;

use super::{
    AGREEING, Evidence, Settings,
    axis::{Axis, Input, Prior},
    ending,
    evidence::{Break, Kind, Rule, Stamp},
    last_load,
    settings::Thresholds,
    track::median,
};
use crate::units::Dimension;

/// A load that comes back to this share shows that the specimen was whole after all.
const RECOVERED: f64 = 0.8;
/// A load under this share of the largest that goes quietly is someone opening the grips.
pub(super) const RESIDUAL: f64 = 0.25;
/// Seconds between the rows of a record without time.
const UNTIMED: f64 = 0.1;

/// A record's columns, all of one length, in internal units and with NaN for a missing value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curves<'a> {
    pub time: Option<&'a [f64]>,
    pub cycle: Option<&'a [f64]>,
    pub temperature: Option<&'a [f64]>,
    pub axial: Option<Pair<'a>>,
    pub torsion: Option<Pair<'a>>,
}

/// A load and its motion.
#[derive(Clone, Copy, Debug)]
pub struct Pair<'a> {
    pub load: &'a [f64],
    pub motion: Option<&'a [f64]>,
    /// Of load and motion, where they are known.
    pub units: [Option<Dimension>; 2],
    /// Whether the motion is measured on the specimen, where a break can make it spring back.
    pub on_specimen: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Verdict {
    pub fracture: Option<Fracture>,
    /// What looked like a break and was none.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Fracture {
    /// Data rows count from 0.
    pub row: usize,
    pub time_s: Option<f64>,
    pub evidence: Evidence,
}

pub fn judge(curves: &Curves, settings: &Settings) -> Verdict {
    let (thresholds, mut notes) = (settings.thresholds(), Vec::new());
    let fracture = [(Kind::Axial, curves.axial), (Kind::TwistOff, curves.torsion)]
        .into_iter()
        .filter_map(|(kind, pair)| {
            let (pair, found) = (pair?, first_break(curves, &pair?, &thresholds, &mut notes)?);
            let (row, evidence) = (found.at.row, found.evidence(kind, pair.units));
            Some(Fracture { row, time_s: value(curves.time, row), evidence })
        })
        .min_by_key(|fracture| fracture.row);
    Verdict { fracture, notes }
}

/// The largest magnitude of a load, leaving out glitches.
pub fn largest(load: &[f64]) -> f64 {
    let loads: Vec<f64> = load.iter().copied().filter(|load| load.is_finite()).collect();
    let Some(last) = loads.len().checked_sub(1) else { return 0.0 };
    let around = |at: usize| std::array::from_fn(|i| loads[(at + i).saturating_sub(2).min(last)]);
    let credible = (0..=last).filter(|&at| !is_spike(around(at)));
    credible.map(|at| loads[at].abs()).fold(0.0, f64::max)
}

/// Whether the middle one of five values stands far above the way that the others are going.
pub fn is_spike(values: [f64; 5]) -> bool {
    let sizes = values.map(f64::abs);
    // A sharp peak rises from its foot in even steps, but a glitch leaps up from level ground.
    let ground = median(sizes);
    let slope = ground - sizes[0].max(sizes[4]).min(ground);
    let lowest = sizes[0].min(sizes[4]);
    sizes[2] - ground > 0.1 * ground + 3.0 * slope
        && (sizes[2] > 1.5 * ground || lowest > 0.9 * ground)
}

pub(super) fn value(column: Option<&[f64]>, row: usize) -> Option<f64> {
    column?.get(row).copied().filter(|value| value.is_finite())
}

impl Curves<'_> {
    pub(super) fn stamp(&self, row: usize) -> Stamp {
        let time = value(self.time, row).unwrap_or(f64::NAN);
        Stamp { time, row, cycle: value(self.cycle, row).map_or(0, |cycle| cycle as u64) }
    }
}

fn first_break(
    curves: &Curves,
    pair: &Pair,
    thresholds: &Thresholds,
    notes: &mut Vec<String>,
) -> Option<Break> {
    let largest = largest(pair.load);
    if let Some(stiffness) = last_load::coarse_stiffness(pair, largest) {
        let drop = thresholds.fracture_drop;
        return last_load::in_coarse_cycles(curves, pair, (largest, stiffness), drop);
    }
    let resolution = (resolution(pair.load), pair.motion.map_or(0.0, resolution));
    let mut axis = Axis::new(Prior { largest, resolution, ..Prior::default() }, thresholds);
    let (mut last, mut warmth) = ([curves.stamp(0); 2], None);
    // The cycle after skipped ones, until the specimen has borne load in it.
    let mut untried = None;
    // The rows that each drop took to recover, and the row by which the last had.
    let (mut recoveries, mut whole_from) = (Vec::new(), 0);
    for row in 0..pair.load.len() {
        let (at, temperature) = (curves.stamp(row), value(curves.temperature, row));
        let (load, interval) = (value(Some(pair.load), row), at.time - last[1].time);
        // The rows on either side of skipped cycles are no neighbours, unless each row is a cycle.
        let skipped = at.cycle > last[1].cycle.saturating_add(1) && last[0].cycle == last[1].cycle;
        if interval < 0.0 || skipped {
            axis.restart();
            untried = Some(at.cycle).filter(|_| skipped);
        }
        untried = untried
            .filter(|&cycle| cycle == at.cycle && load.is_none_or(|l| l.abs() < 0.5 * largest));
        last = [last[1], at];
        let thermal = temperature.is_some_and(|now| {
            let warmth: &mut f64 = warmth.get_or_insert(now);
            *warmth += 0.1 * (now - *warmth);
            (now - *warmth).abs() > 0.25
        });
        let interval = if interval >= 0.0 { interval } else { UNTIMED };
        let motion = value(pair.motion, row);
        let input = Input { at, interval, load, motion, temperature, thermal, ..Input::default() };
        let found = axis.observe(&input).filter(|found| match found.rule {
            Rule::LoadAlone if turned_back(pair, found) => false,
            Rule::Collapse | Rule::LoadAlone => found.before.abs() > RESIDUAL * largest,
            // The stroke may have crept on in the skipped cycles.
            Rule::Tear => untried.is_none(),
            Rule::Jump | Rule::Fade | Rule::Slack | Rule::LastRows => true,
        });
        let Some(found) = found.filter(|_| row >= whole_from) else { continue };
        let Some(back) = recovery(curves, pair, &found, row) else {
            // Where drops are a habit, one that the end of the record cuts short proves nothing.
            let longest = recoveries.iter().max().filter(|_| recoveries.len() >= 3);
            if longest.is_none_or(|longest| pair.load.len() - row > *longest) {
                return Some(found);
            }
            break;
        };
        if notes.len() < 5 && found.rule != Rule::Tear {
            let row = found.at.row;
            notes.push(format!("the load drops at row {row} and is back by row {back}: no break"));
        }
        recoveries.push(back - row);
        whole_from = back;
    }
    let motion = (axis.signals.stiffness.polarity(), axis.signals.motion.noise());
    ending::collapse(curves, pair, &axis, largest)
        .or_else(|| last_load::slow_tear(curves, pair, largest, motion))
}

/// Whether a motion that has shown no elastic line went back the way that it had come.
fn turned_back(pair: &Pair, found: &Break) -> bool {
    let mut before = (0..found.at.row).filter_map(|row| value(pair.motion, row));
    let out = before.next().zip(before.next_back()).map(|(first, last)| last - first);
    out.zip(found.moved).is_some_and(|(out, moved)| moved / out < -0.02)
}

/// The row by which the specimen has borne its load again. Only a record can know that.
fn recovery(curves: &Curves, pair: &Pair, found: &Break, from: usize) -> Option<usize> {
    // Where time starts again, so does another specimen.
    let restarted = |row| value(curves.time, row).is_some_and(|time| time < found.at.time);
    let same_test = (from..pair.load.len()).take_while(|&row| !restarted(row));
    same_test.filter(|&row| pair.load[row] / found.before >= RECOVERED).nth(AGREEING as usize - 1)
}

/// The size of a count, which a rig file states and a record shows as its smallest step.
fn resolution(values: &[f64]) -> f64 {
    let steps = || values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let Some(least) = steps().filter(|step| *step > 0.0).reduce(f64::min) else { return 0.0 };
    // A reading that never rests between its smallest steps is moving evenly, and counts finer.
    let rests =
        steps().zip(steps().skip(1)).filter(|(a, b)| *a == 0.0 && *b > 0.0 && *b < 1.5 * least);
    let (low, high) = range(values);
    least.min(0.01 * (high - low)) * if rests.count() >= 2 { 1.0 } else { 0.1 }
}

pub(super) fn range(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(*v), high.max(*v)))
}
