//! The results of holding a load or a length.

use super::{
    Extent, Row, Section, Spans, Subject, Survey,
    finding::{List, name},
    selection::TICK,
    thin::Slice,
};
use crate::{
    programme::{Axis, Kind, Programme},
    rig::Mode,
    store,
    units::Dimension::{Count, Force, Length, Ratio, Time},
};

/// More holds than this are added up, but not listed.
const LISTED: usize = 50;
/// The default tolerance, and how still a channel must be to be taken as held.
const BAND: f64 = 0.01;
const TEMPERATURE_BAND: f64 = 5.0;

const METHOD: &str = "With the force held, creep is the growth of the stroke; with the stroke \
    held, relaxation is the loss of force. Each compares the means of the first and the last \
    0.5 % of the hold; a trip or an interruption ends one. Time within tolerance leaves out pauses and gaps. The tolerance is the \
    step's `within`, or else 1 % of the largest setpoint of each axis, and 5 K.";

/// A time in which the run held still.
#[derive(Clone, Debug, Default)]
pub struct Hold {
    pub from: f64,
    pub to: f64,
    /// Whether the stroke was held, and not the force.
    pub locked: bool,
    pub bands: Vec<Band>,
    /// Whether a fault ended it, which may have let the load go before it was noticed.
    pub cut_short: bool,
}

impl Hold {
    /// Whether it lasted until this moment, as nearly as its end can be found.
    pub fn ends_at(&self, time: f64) -> bool {
        (time - self.to).abs() <= 0.01 * (self.to - self.from)
    }
}

/// How near to its target a channel must stay.
#[derive(Clone, Debug)]
pub struct Band {
    pub channel: String,
    /// None is [`BAND`] of the largest value that the channel was set to.
    pub width: Option<f64>,
    /// None follows the channel's setpoint.
    pub target: Option<f64>,
}

/// What happened in a hold.
#[derive(Clone, Copy, Debug)]
struct Held {
    start: f64,
    duration: f64,
    within: f64,
    force: Option<f64>,
    creep: Option<f64>,
    relaxation: Option<f64>,
    warming: f64,
    last_within: Option<f64>,
}

/// The times that a run spent in its programme's `hold` steps.
pub fn planned(subject: &Subject, programme: &Programme) -> store::Result<Vec<Hold>> {
    let mut modes = Vec::new();
    subject.reader.switches(subject.run.summary.run, |switches| {
        if modes.last().is_none_or(|&(_, mode)| mode != switches.mode) {
            modes.push((switches.time, switches.mode));
        }
        store::Result::Ok(())
    })?;
    let hold = |stretch: &store::Stretch| {
        let Kind::Hold { within, .. } = &programme.steps.get(stretch.step)?.kind else {
            return None;
        };
        let fault = first_fault(subject, stretch.from, stretch.to);
        let (from, to) = (stretch.from, fault.unwrap_or(stretch.to).min(subject.intact_until()));
        let driven = modes[..modes.partition_point(|mode| mode.0 < to)].iter().rev();
        let locked =
            driven.filter_map(|mode| mode.1).find(|&mode| mode != Mode::Safe) == Some(Mode::Stroke);
        let band = |axis: Axis, width| Band { channel: axis.name().into(), width, target: None };
        let mut bands: Vec<Band> =
            within.given().map(|(axis, &width)| band(axis, Some(width))).collect();
        if bands.is_empty() {
            let named = |axis| programme.steps[..=stretch.step].iter().any(|step| step.names(axis));
            bands.push(band(if locked { Axis::Stroke } else { Axis::Force }, None));
            bands.extend(named(Axis::Torque).then(|| band(Axis::Torque, None)));
            bands.extend(
                named(Axis::Temperature).then(|| band(Axis::Temperature, Some(TEMPERATURE_BAND))),
            );
        }
        Some(Hold { from, to, locked, bands, cut_short: fault.is_some() })
    };
    Ok(subject.reader.steps(&subject.run)?.iter().filter_map(hold).collect())
}

/// When a trip or an interruption began, if one did between two moments.
fn first_fault(subject: &Subject, from: f64, to: f64) -> Option<f64> {
    let (cause, mut lost) = (&subject.run.summary.standing.cause, None);
    for event in subject.events.iter().filter(|e| from < e.time_s && e.time_s <= to + TICK) {
        match event.kind.as_str() {
            "link-lost" => lost = Some(event.time_s),
            "link-restored" => lost = None,
            "interrupted" => return lost.or(Some(event.time_s)),
            "alarm" if cause.is_some() && event.cause == *cause => {
                return lost.or(Some(event.time_s));
            }
            "unloading" => return Some(event.time_s),
            _ => {}
        }
    }
    None
}

/// Holds in a run without a programme: long, level stretches under load.
pub fn find(subject: &Subject, survey: &Survey) -> Vec<Hold> {
    let Some(force) = survey.channel("force").filter(|_| subject.is_timed()) else { return vec![] };
    let (loaded, shortest) =
        (0.1 * force.curve.extent().magnitude(), (0.04 * survey.time.range()).max(10.0));
    let travel = |from: f64, to: f64| {
        let slices = survey.channel("stroke").map_or(&[][..], |stroke| stroke.curve.slices());
        extent(slices.iter().filter(|slice| slice.start >= from && slice.end <= to)).range()
    };
    let mut holds: Vec<Hold> = Vec::new();
    for (channel, locked) in [("stroke", true), ("force", false)] {
        let Some(curve) = survey.channel(channel).map(|channel| &channel.curve) else { continue };
        let width =
            BAND * if locked { 0.2 * curve.extent().range() } else { curve.extent().magnitude() };
        for (from, to, level) in level_stretches(curve.slices(), width, shortest) {
            let during = force.curve.slices().iter().filter(|s| s.start >= from && s.end <= to);
            let drift = extent(during.clone()).range() / extent(during.clone()).magnitude();
            let least =
                during.map(|s| s.low.1.abs().min(s.high.1.abs())).fold(f64::INFINITY, f64::min);
            // On a yield plateau the force is level too, but the stroke keeps its pace.
            let pace = travel(survey.time.min, from) / (from - survey.time.min);
            let driven = travel(from, to) / (to - from) > 0.06 * pace;
            // Where both are level, the one that moves less is the one that was held.
            let steadier = travel(from, to) / travel(survey.time.min, to) < drift;
            if least > loaded
                && !driven
                && (steadier || !locked)
                && holds.iter().all(|h| h.to <= from || to <= h.from)
            {
                let band =
                    Band { channel: channel.into(), width: Some(width), target: Some(level) };
                holds.push(Hold { from, to, locked, bands: vec![band], cut_short: false });
            }
        }
    }
    holds.sort_by(|a, b| a.from.total_cmp(&b.from));
    holds
}

fn extent<'a>(slices: impl IntoIterator<Item = &'a Slice>) -> Extent {
    slices.into_iter().flat_map(|slice| [slice.low.1, slice.high.1]).collect()
}

/// The start, end and level of each long stretch that stays within a band.
fn level_stretches(mut slices: &[Slice], width: f64, shortest: f64) -> Vec<(f64, f64, f64)> {
    let mut found = Vec::new();
    while !slices.is_empty() {
        let mut seen = Extent::default();
        let level = slices.iter().enumerate().take_while(|&(index, slice)| {
            seen.merge(extent([slice]));
            seen.range() <= 2.0 * width && (index == 0 || !slice.after_gap)
        });
        let stretch = &slices[..level.count()];
        let long = |s: &[Slice]| {
            s.first()
                .zip(s.last())
                .filter(|(a, b)| b.end - a.start >= shortest)
                .map(|(a, b)| (a.start, b.end))
        };
        slices = &slices[long(stretch).map_or(1, |_| stretch.len())..];
        if long(stretch).is_some() {
            // The ends of the ramps on either side lie within the band, too.
            let core = extent(&stretch[stretch.len() / 4..=stretch.len() * 3 / 4]);
            let (level, near) = (core.min.midpoint(core.max), core.range().max(0.05 * width));
            let settled = |s: &Slice| (s.low.1 - level).abs().max((s.high.1 - level).abs()) <= near;
            let ends = stretch.iter().position(settled).zip(stretch.iter().rposition(settled));
            found.extend(ends.and_then(|(a, b)| long(&stretch[a..=b])).map(|(a, b)| (a, b, level)));
        }
    }
    found
}

fn measure(
    subject: &Subject,
    survey: &Survey,
    hold: &Hold,
    spans: &Spans,
    pauses: &[(f64, f64)],
) -> store::Result<Option<Held>> {
    let get = |name: &str| subject.signals.get(name);
    let (force, stroke, temperature) = (get("force"), get("stroke"), get("temperature"));
    let bands: Vec<_> = (hold.bands.iter())
        .map(|band| {
            let set = format!("{}_set", band.channel);
            let width = band.width.unwrap_or_else(|| BAND * survey.extent(&set).magnitude());
            (band.target, width, get(&band.channel), get(&set))
        })
        .collect();
    let inside = |row: &Row| {
        bands.iter().all(|&(target, width, signal, set)| {
            let target = target.or_else(|| set?.value(row));
            signal
                .and_then(|s| s.value(row))
                .zip(target)
                .is_some_and(|(v, t)| (v - t).abs() <= width)
        })
    };
    let (from, to) = spans.ends();
    let edge = 0.005 * (to - from);
    let (mut time, mut within, mut heat) = (Extent::default(), 0.0, Extent::default());
    // The sums and counts of force and stroke, at the start and at the end.
    let mut sums = [[(0.0, 0.0); 2]; 2];
    let (mut last, mut last_within) = ([None; 2], None);
    subject.scan(spans, |row| {
        let paused = pauses.iter().any(|pause| pause.0 < row.time && row.time <= pause.1);
        if !row.after_gap && !paused && inside(row) {
            within += row.time - time.max;
            last_within = Some(row.time);
        }
        time.push(row.time);
        temperature.and_then(|t| t.value(row)).into_iter().for_each(|t| heat.push(t));
        for (index, signal) in [force, stroke].into_iter().enumerate() {
            let Some(value) = signal.and_then(|signal| signal.value(row)) else { continue };
            last[index] = Some(value);
            let ends = [row.time <= time.min + edge, row.time >= to - edge];
            for (sum, _) in sums[index].iter_mut().zip(ends).filter(|end| end.1) {
                *sum = (sum.0 + value, sum.1 + 1.0);
            }
        }
        Ok(())
    })?;
    let mean = |(sum, count): (f64, f64)| (count > 0.0).then(|| sum / count);
    let change = |index: usize| Some(mean(sums[index][1]).or(last[index])? - mean(sums[index][0])?);
    let force = mean(sums[0][0]);
    // A mean of noise has more digits than the sensor can vouch for.
    let resolved = |length: f64| {
        let scale = stroke.and_then(|stroke| stroke.decimals).map(|d| 10f64.powi(d.into()));
        scale.map_or(length, |scale| (length * scale).round() / scale + 0.0)
    };
    Ok((time.range() > 0.0).then(|| Held {
        start: time.min,
        duration: time.range(),
        within,
        force,
        creep: change(1).filter(|_| !hold.locked).map(resolved),
        relaxation: change(0).zip(force).map(|(c, f)| -c * f.signum()).filter(|_| hold.locked),
        warming: heat.range(),
        last_within,
    }))
}

/// The section, and the longest of the holds.
pub fn evaluate(
    subject: &Subject,
    survey: &Survey,
    spans: &Spans,
    holds: Vec<Hold>,
) -> store::Result<Option<(Section, Hold)>> {
    let pauses = subject.periods(&["paused"], &["resumed"]);
    let length = subject.signals.stroke_strain.as_ref().map(|strain| strain.1);
    let share =
        |held: &Held| held.relaxation.zip(held.force).map(|(loss, force)| loss / force.abs());
    let strain = |held: &Held| held.creep.zip(length).map(|(creep, length)| creep / length);
    let (mut rows, mut longest) = (Vec::new(), None::<(Held, Hold)>);
    let (mut count, mut duration, mut within) = (0.0, 0.0, 0.0);
    for hold in holds {
        let span = spans.and(&Spans::one(hold.from, hold.to));
        let Some(mut held) = measure(subject, survey, &hold, &span, &pauses)? else { continue };
        let early = |end: &f64| hold.cut_short && *end < held.start + held.duration - TICK;
        if let Some(end) = held.last_within.filter(early) {
            let sound = span.and(&Spans::one(hold.from, end));
            let sound = measure(subject, survey, &hold, &sound, &pauses)?;
            (held.creep, held.relaxation) = sound.map_or((None, None), |s| (s.creep, s.relaxation));
        }
        (count, duration, within) = (count + 1.0, duration + held.duration, within + held.within);
        let times = [held.start, held.duration, held.within].map(Some);
        let row = times.into_iter().chain([held.force, held.creep, held.relaxation]).collect();
        rows.extend((rows.len() < LISTED).then_some(row));
        if longest.as_ref().is_none_or(|longest| held.duration > 1.001 * longest.0.duration) {
            longest =
                Some((held, Hold { from: held.start, to: held.start + held.duration, ..hold }));
        }
    }
    let Some((held, hold)) = longest else { return Ok(None) };
    let mut section = Section::new("hold", "Hold", METHOD);
    section.offer("holds", "Holds", Count, Some(count));
    section.offer("duration", "Time held", Time, Some(duration));
    section.offer("within_tolerance", "Time within tolerance", Time, Some(within));
    section.offer("within_tolerance", "Share within tolerance", Ratio, Some(within / duration));
    section.offer("force", "Force at the start", Force, held.force);
    if hold.locked {
        section.state(
            "relaxation",
            "Relaxation",
            Force,
            held.relaxation.ok_or("no force was measured".into()),
        );
        section.offer("relaxation", "Relaxation, of the force at the start", Ratio, share(&held));
    } else {
        section.state("creep", "Creep", Length, held.creep.ok_or("no stroke was measured".into()));
        section.offer("creep", "Creep strain", Ratio, strain(&held));
    }
    if count > 1.0 {
        section.method += " Force, creep and relaxation above the table are the longest hold's.";
    }
    if held.warming > TEMPERATURE_BAND / 2.0 {
        section.method += &format!(
            " The temperature moved by {:.1} K in the hold, and thermal expansion is part of the result.",
            held.warming
        );
    }
    let columns = vec![
        name("start", "Start", Time),
        name("duration", "Time held", Time),
        name("within_tolerance", "Within tolerance", Time),
        name("force", "Force at the start", Force),
        name("creep", "Creep", Length),
        name("relaxation", "Relaxation", Force),
    ];
    section.lists.push(List { key: "by_hold", title: "Each hold, up to 50", columns, rows });
    Ok(Some((section, hold)))
}
