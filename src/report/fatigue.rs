//! The S–N diagram of a series of fatigue tests.

use super::diagram::{Axis, Diagram, Series, Style, colour};
use crate::{
    analysis::{Cycling, Extent, Fit, Point, Selection, Spans, Subject},
    engine::Outcome,
    input::Refusal,
    store,
    units::Dimension,
};

const FEWEST_FOR_A_LINE: usize = 3;

pub fn sn(subjects: &[Subject], selection: &Selection) -> store::Result<Diagram> {
    let mut tests = Vec::new();
    for subject in subjects {
        let cycling = Cycling::of(subject, &selection.spans(subject)?)?;
        if cycling.count == 0 {
            let message = format!("{} has no load cycles", subject.name());
            return Err(Refusal::new(message, "give only fatigue tests to --sn").into());
        }
        // A range chooses the cycles whose loads are averaged, and shortens no life.
        let life = match subject.run.summary.standing.cycles {
            0 => Cycling::of(subject, &Spans::all())?.last,
            counted => counted,
        };
        tests.push((subject, life.max(1) as f64, cycling.ranges()));
    }
    // A series is one of torsion only if no test in it cycled the force.
    let twisted = tests.iter().all(|(subject, _, [force, torque])| {
        let moved = |name, range: &Option<f64>| {
            let extent = range.map(|max| Extent { min: 0.0, max });
            subject.signals.get(name).zip(extent).is_some_and(|(s, e)| subject.moves(s, e))
        };
        !moved("force", force) && moved("torque", torque)
    });
    let section = |subject: &Subject| {
        if twisted { subject.geometry.polar_modulus } else { subject.geometry.area }
    };
    let stress = subjects.iter().all(|subject| section(subject).is_some());
    let y = match (twisted, stress) {
        (false, true) => Axis::new("Stress range", Dimension::Pressure),
        (false, false) => Axis::new("Force range", Dimension::Force),
        (true, true) => Axis::new("Shear stress range", Dimension::Pressure),
        (true, false) => Axis::new("Torque range", Dimension::Torque),
    };
    let [mut broken, mut cracked, mut run_outs, mut cut_short] = [const { Vec::new() }; 4];
    for (subject, cycles, ranges) in tests {
        let range = ranges[usize::from(twisted)].ok_or_else(|| {
            Refusal::new(format!("{} has no measured load range", subject.name()), "leave it out")
        })?;
        let cause = subject.run.summary.standing.cause.as_deref().unwrap_or_default();
        let group = match subject.fracture() {
            Some(_) if subject.broke_after_cycling()? => &mut run_outs,
            Some(_) => &mut broken,
            None if cause.starts_with("crack") => &mut cracked,
            None => match subject.run.summary.standing.outcome {
                Some(Outcome::Completed | Outcome::Stopped) => &mut run_outs,
                _ => &mut cut_short,
            },
        };
        group.push((cycles, range / section(subject).filter(|_| stress).unwrap_or(1.0)));
    }
    let series = basquin(&broken).into_iter().chain([
        Series::new("Fractured", Style::Dots, colour::RED, broken),
        Series::new("Ended at a crack", Style::Dots, colour::AMBER, cracked),
        Series::new("Run-out", Style::RunOuts, colour::BLUE, run_outs),
        Series::new("Not finished", Style::RunOuts, colour::GREY, cut_short),
    ]);
    let diagram = Diagram::new("S–N diagram", Axis::new("Cycles", Dimension::Count).logarithmic());
    let simulated = subjects.iter().any(|subject| subject.run.summary.simulated);
    Ok(Diagram { simulated, ..diagram.panel(y, series) })
}

/// N = C·S^−k through the fractures. Life is what scatters, so it is fitted on the load.
fn basquin(fractures: &[Point]) -> Option<Series> {
    let loads: Extent = fractures.iter().map(|point| point.1).collect();
    let fit: Fit = fractures.iter().map(|&(cycles, load)| (load.ln(), cycles.ln())).collect();
    let spread = fractures.len() >= FEWEST_FOR_A_LINE && loads.range() > 0.05 * loads.max;
    let line = fit.line().filter(|line| spread && line.slope < 0.0)?;
    let along = (0..=40).map(|n| loads.min + loads.range() * f64::from(n) / 40.0);
    let points = along.map(|load| (line.at(load.ln()).exp(), load)).collect();
    Some(Series::line(
        format!("Fit to the fractures, k = {:.1}", -line.slope),
        colour::GREY,
        points,
    ))
}
