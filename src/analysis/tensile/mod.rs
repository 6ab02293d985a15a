//! The results of a pull.

mod curve;
mod gathered;
mod glitches;
mod steady;
#[cfg(test)]
mod tests;
mod yielding;

use gathered::Gathered;
use glitches::Sieve;
use steady::Steady;
use yielding::Loading;

use super::{Point, Section, Spans, Subject, Survey, cycles::SWING, hold::Hold};
use crate::{store, units::Dimension};

/// With more load cycles than this, a run is a pull only if it ends far above them.
const PRELOADS: f64 = 10.5;

pub struct Pull {
    pub section: Section,
    pub curve: Option<Drawing>,
}

/// Stress, or force where the area is unknown, against strain.
pub struct Drawing {
    pub dimension: Dimension,
    pub points: Vec<Point>,
    pub slope: f64,
    /// The results that are points of the curve.
    pub marks: Vec<(&'static str, Point)>,
}

/// A time; strain by extensometer and by stroke, travel and temperature.
type Sample = (f64, [Option<f64>; 4]);

/// The time of the pull and its largest load, if the load did what it does in one.
fn span(subject: &Subject, survey: &Survey) -> Option<(Spans, f64)> {
    let curve = &survey.channel(&subject.signals.load()?.name)?.curve;
    let end = subject.intact_until();
    let intact = curve.slices().iter().filter(|slice| slice.high.0 < end);
    let (when, largest) =
        intact.map(|slice| slice.high).reduce(|a, b| if b.1 > a.1 { b } else { a })?;
    let before = &curve.slices()[..curve.slices().partition_point(|slice| slice.start <= when)];
    let lowest = before.iter().map(|slice| slice.low.1).fold(f64::INFINITY, f64::min);
    if !(largest > 0.0 && (-SWING * largest..0.5 * largest).contains(&lowest)) {
        return None;
    }
    if survey.rainflow.cycles_over(SWING) <= PRELOADS {
        return Some((Spans::one(0.0, end), largest));
    }
    let valley = before.iter().rposition(|slice| slice.low.1 < 0.25 * largest)?;
    let earlier = before[..valley].iter().map(|slice| slice.high.1).fold(0.0, f64::max);
    let later = curve.slices().iter().filter(|slice| slice.start > when && slice.end < end);
    let again =
        later.skip_while(|s| s.low.1 > 0.5 * largest).skip(1).any(|s| s.high.1 > 0.8 * largest);
    (earlier < 0.8 * largest && !again).then(|| (Spans::one(before[valley].low.0, end), largest))
}

pub fn evaluate(
    subject: &Subject,
    spans: &Spans,
    survey: &Survey,
    holds: &[Hold],
) -> store::Result<Option<Pull>> {
    let signals = &subject.signals;
    let (Some(load), Some((span, largest))) = (signals.load(), span(subject, survey)) else {
        return Ok(None);
    };
    if !survey.moved(subject, &load.name) {
        return Ok(None);
    }
    let strains =
        [signals.extensometer.as_ref().map(|s| &s.0), signals.stroke_strain.as_ref().map(|s| &s.0)];
    let travels = ["stroke", "travel", "strain", "extension", "extensometer"];
    let travel = travels.into_iter().find_map(|name| survey.channel(name)).map(|c| &c.signal);
    let temperature = signals.get("temperature");
    let steady = Steady::find(subject, survey, &spans.and(&span), (load, largest))?;
    let spans = &steady.as_ref().map_or(spans.clone(), |s| spans.and(&Spans::one(s.from, s.to)));
    let spans_of_pull = spans.and(&span);
    let scan = |each: &mut dyn FnMut(f64, Sample)| {
        let mut sieve = Sieve::new(largest);
        subject.scan(&spans_of_pull, |row| {
            let others =
                [strains[0], strains[1], travel, temperature].map(|signal| signal?.value(row));
            let passed = load.value(row).and_then(|load| sieve.push(load, (row.time, others)));
            passed.into_iter().for_each(|(load, sample)| each(load, sample));
            Ok(())
        })?;
        let dropped = sieve.dropped;
        sieve.rest().for_each(|(load, sample)| each(load, sample));
        store::Result::Ok(dropped)
    };
    let mut largest = (0.0, 0.0);
    let glitches = scan(&mut |load, (time, _)| {
        largest = if load > largest.1 { (time, load) } else { largest }
    })?;
    if largest.1 <= 0.0 {
        return Ok(None);
    }
    let mut gathered = Gathered::new(largest);
    scan(&mut |load, (time, [measured, from_stroke, travel, temperature])| {
        gathered.push(time, load, [measured, from_stroke], travel);
        if time <= largest.0 && load > 0.1 * largest.1 {
            temperature.into_iter().for_each(|value| gathered.temperature.push(value));
        }
    })?;
    let per_area = match load.dimension {
        Dimension::Pressure => Ok(1.0),
        Dimension::Force => subject
            .geometry
            .area
            .map(f64::recip)
            .ok_or("the cross-section is not known; give --area"),
        _ => Err("the unit of the force is not known; give it as in --unit force=kN"),
    };
    // Without a programme to ask, the holds that were found tell what was going on.
    let held = |time| subject.programme.is_none() && holds.iter().any(|hold| hold.ends_at(time));
    let broke = subject.fracture_time().is_some_and(|time| spans.contains(time) && !held(time))
        && !subject.broke_unpulled()?;
    let (mut loading, mut origin) = choose_strain(subject, &mut gathered);
    match steady {
        Some(steady) if steady.loaded_within => origin += &steady.method(),
        Some(_) => loading = Err("the temperature changed while the load rose".into()),
        None => {}
    }
    if glitches > 0 {
        origin +=
            &format!("Samples left out because their force leapt away and came back: {glitches}. ");
    }
    Ok(Some(gathered.results(load.dimension, per_area, broke, &loading, &origin)))
}

/// The curve to evaluate, and a sentence on where its strain comes from.
fn choose_strain(subject: &Subject, gathered: &mut Gathered) -> (Result<Loading, String>, String) {
    let mut origin = String::new();
    let mut loading =
        Err(match subject.signals.get("stroke").or(subject.signals.get("extension")) {
            Some(_) => "the gauge length is not known; give --gauge-length".into(),
            None if subject.signals.get("travel").is_some() => {
                "the unit of the stroke is not known; give it as in --unit stroke=mm".into()
            }
            None => "neither strain nor stroke was recorded".into(),
        });
    if let Some((_, name)) = &subject.signals.extensometer {
        loading = Loading::new(gathered.curves[0].loading());
        origin = match &loading {
            Ok(_) => format!("Strain is from the extensometer (channel `{name}`). "),
            Err(why) => format!("The extensometer (channel `{name}`) was not used: {why}. "),
        };
    }
    if let (Err(_), Some((_, length))) = (&loading, &subject.signals.stroke_strain) {
        if gathered.direction() < 0.0 {
            gathered.curves[1].mirror();
        }
        loading = Loading::new(gathered.curves[1].loading());
        let length = Dimension::Length.show(*length);
        origin += &match subject.geometry.frame_stiffness {
            Some(frame) => format!(
                "Strain is not from an extensometer: it is the stroke, less the frame's \
                 compliance ({}), over {length}. The modulus is only as good as that figure. ",
                Dimension::Stiffness.show(frame)
            ),
            None => format!(
                "Strain is not from an extensometer: it is the stroke over {length}. The frame's \
                 compliance is not known (--frame-stiffness gives it) and counts as strain, so \
                 the modulus and Rt0.5 are lower bounds. "
            ),
        };
    }
    (loading, origin)
}
