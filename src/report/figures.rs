//! The diagrams that go with each kind of result.

use super::{
    diagram::{Axis, Diagram, Series, Style, colour},
    plot::{self, Curves},
};
use crate::{
    analysis::{Cycling, Drawing, Extent, MEASURES, Results, Spans, Subject, label},
    store,
    units::Dimension,
};

/// Each moving channel against time, with its setpoint behind it.
pub fn overview(subject: &Subject, results: &Results) -> Diagram {
    let survey = &results.survey;
    let title = match survey.skips > 0 && subject.is_timed() {
        true => "Channels against time, kept for chosen cycles only",
        false => "Channels against time",
    };
    let mut diagram = Diagram::new(title, plot::clock(subject));
    let usual = [
        "force",
        "stress",
        "load",
        "stroke",
        "travel",
        "strain",
        "extension",
        "torque",
        "twist",
        "temperature",
    ];
    let twisted = survey.moved(subject, "torque");
    for name in usual {
        let wanted = match name {
            "force" | "load" | "stroke" | "travel" | "strain" | "extension" => true,
            "stress" => survey.channel("force").is_none(),
            "twist" => twisted,
            _ => survey.moved(subject, name),
        };
        let Some(channel) = survey.channel(name).filter(|_| wanted) else { continue };
        // Where single cycles cannot be told apart, two curves only hide each other.
        let set = survey.channel(&format!("{name}_set")).filter(|_| results.cycling.count < 60);
        let set =
            set.map(|set| Series::new("Setpoint", Style::Dashed, colour::GREY, set.curve.points()));
        let set = set.filter(|_| name == "temperature" || name == "torque");
        let measured = Series::line(
            set.as_ref().map_or("", |_| "Measured"),
            colour::of(name),
            channel.curve.points(),
        );
        diagram = diagram.panel(
            Axis::new(label(name), channel.signal.dimension),
            [measured].into_iter().chain(set),
        );
    }
    plot::mark_fracture(&mut diagram, subject, &results.spans);
    diagram
}

/// The seconds on either side of the break.
pub fn fracture(subject: &Subject, results: &Results) -> store::Result<Option<Diagram>> {
    let Some(time) = subject.fracture_time().filter(|&t| results.spans.contains(t)) else {
        return Ok(None);
    };
    let pace = results.survey.time.range() / results.survey.samples as f64;
    let before = if subject.has_own_cycles() { 5.0 } else { (30.0 * pace).max(5.0) };
    let spans = Spans::one((time - before).max(0.0), time + 0.4 * before);
    let torque =
        results.survey.channel("torque").filter(|_| results.survey.moved(subject, "torque"));
    let twisted = torque.is_some_and(|torque| {
        let near =
            torque.curve.slices().iter().filter(|s| s.end >= time - before && s.start <= time);
        let near: Extent = near.flat_map(|slice| [slice.low.1, slice.high.1]).collect();
        near.magnitude() > 0.05 * torque.curve.extent().magnitude()
    });
    let load = subject.signals.load().map_or("", |load| &load.name);
    let names = [load, "stroke", "travel", "torque", "twist"];
    let names = &names[..if twisted { 5 } else { 3 }];
    let label =
        if subject.is_timed() { "Time from the fracture" } else { "Rows from the fracture" };
    let axis = Axis { label: label.into(), ..plot::clock(subject) };
    let mut diagram =
        against(subject, &spans, "time", names, Diagram::new("Around the fracture", axis))?;
    let all = diagram.panels.iter_mut().flat_map(|panel| &mut panel.series);
    all.flat_map(|series| &mut series.points).for_each(|point| point.0 -= time);
    diagram.mark("", colour::GREY, &[0.0]);
    Ok(Some(diagram))
}

/// Fills a diagram with a panel for each of these channels that the run has.
fn against(
    subject: &Subject,
    spans: &Spans,
    x: &str,
    ys: &[&str],
    mut diagram: Diagram,
) -> store::Result<Diagram> {
    let Some(x) = subject.signals.get(x) else { return Ok(diagram) };
    let ys: Vec<_> = ys.iter().filter_map(|name| subject.signals.get(name)).collect();
    for (y, points) in ys.iter().zip(Curves::gather(subject, spans, x, &ys)?) {
        let series = Series::line("", colour::of(&y.name), points);
        diagram = diagram.panel(Axis::new(y.label(), y.dimension), [series]);
    }
    Ok(diagram)
}

pub fn of_section(key: &str, subject: &Subject, results: &Results) -> store::Result<Vec<Diagram>> {
    Ok(match (key, &results.pull, &results.hold) {
        ("tensile", Some(pull), _) => stress_strain(pull),
        ("tensile", None, _) => {
            let diagram =
                Diagram::new("Force against stroke", Axis::new("Stroke", Dimension::Length));
            vec![against(subject, &results.spans, "stroke", &["force"], diagram)?]
        }
        ("hold", _, Some(hold)) => {
            let title = if hold.locked {
                "Relaxation: force in the hold"
            } else {
                "Creep: stroke in the hold"
            };
            let spans = results.spans.and(&Spans::one(hold.from, hold.to));
            let names = if hold.locked { ["force", "stroke"] } else { ["stroke", "force"] };
            let diagram = Diagram::new(title, Axis::time());
            vec![against(subject, &spans, "time", &names, diagram)?.calmed(0.02)]
        }
        ("cycling", ..) => {
            vec![by_cycle(&results.cycling).calmed(0.05), loops(subject, &results.cycling)?]
        }
        ("temperature_cycling", ..) => {
            let axis = Axis::new("Temperature", Dimension::Temperature);
            let diagram = Diagram::new("Force against temperature", axis);
            let [hot, cold] = &results.thermal.ends;
            let force = || Axis::new("Force", Dimension::Force);
            let ends = Diagram::new(
                "Force at the ends of each cycle",
                Axis::new("Cycle", Dimension::Count),
            )
            .panel(force(), [Series::line("Cold end", colour::BLUE, cold.points())])
            .panel(force(), [Series::line("Hot end", colour::RED, hot.points())]);
            let spans = results.spans.and(&Spans::one(0.0, subject.intact_until()));
            vec![against(subject, &spans, "temperature", &["force"], diagram)?, ends.calmed(0.05)]
        }
        ("torsion", ..) => {
            let series = Series::line("", colour::PURPLE, results.survey.torque_twist.points());
            let diagram =
                Diagram::new("Torque against twist", Axis::new("Twist", Dimension::Angle));
            vec![diagram.panel(Axis::new("Torque", Dimension::Torque), [series])]
        }
        _ => Vec::new(),
    })
}

/// The whole curve, and its start close up where that would be too small to see.
fn stress_strain(pull: &Drawing) -> Vec<Diagram> {
    let load = if pull.dimension == Dimension::Pressure { "Stress" } else { "Force" };
    let top = pull.points.iter().map(|point| point.1).collect::<Extent>().max;
    let reach = pull.points.iter().map(|point| point.0).collect::<Extent>().max;
    let proof = pull.marks.iter().find(|mark| mark.0 == "Rp0.2").map(|mark| mark.1);
    let close = proof.map(|proof| 2.0 * proof.0).filter(|&close| reach > 2.5 * close);
    let draw = |title: String, until: f64, with_lines: bool| {
        let points = pull.points.iter().copied().take_while(|point| point.0 <= until).collect();
        let mut series = vec![Series::line("Measured", colour::BLUE, points)];
        let height = proof.map_or(top, |proof| 1.08 * proof.1);
        let line = |name, colour, from: f64| {
            Series::new(
                name,
                Style::Dashed,
                colour,
                vec![(from, 0.0), (from + height / pull.slope, height)],
            )
        };
        if with_lines {
            series.push(line("Modulus", colour::GREY, 0.0));
            series.extend(proof.map(|_| line("0.2 % offset", colour::AMBER, 0.002)));
        }
        for &(name, point) in pull.marks.iter().filter(|mark| mark.1.0 <= until) {
            let colour = match name {
                "Rp0.2" => colour::RED,
                "ReH" => colour::PURPLE,
                _ => colour::GREEN,
            };
            series.push(Series::new(name, Style::Dots, colour, vec![point]));
        }
        Diagram::new(title, Axis::new("Strain", Dimension::Ratio))
            .panel(Axis::new(load, pull.dimension), series)
    };
    let whole = draw(format!("{load} against strain"), f64::INFINITY, close.is_none());
    [whole]
        .into_iter()
        .chain(close.map(|until| draw("The onset of yield".into(), until, true)))
        .collect()
}

fn by_cycle(cycling: &Cycling) -> Diagram {
    let mut diagram = Diagram::new("Cycle by cycle", Axis::new("Cycle", Dimension::Count));
    for (label, valley) in [("Force", 0), ("Stroke", 2)] {
        let series =
            [("Peak", colour::RED, 1), ("Valley", colour::BLUE, 0)].map(|(name, colour, end)| {
                Series::line(
                    if valley == 0 { name } else { "" },
                    colour,
                    cycling.curves[valley + end].points(),
                )
            });
        diagram = diagram.panel(Axis::new(label, MEASURES[valley].2), series);
    }
    for (index, colour) in [(6, colour::GREEN), (7, colour::PURPLE)] {
        let (_, label, quantity) = MEASURES[index];
        let series = Series::line("", colour, cycling.curves[index].points());
        let least_span = 0.005 * cycling.frame().filter(|_| index == 7).unwrap_or(0.0);
        diagram = diagram.panel(Axis { least_span, ..Axis::new(label, quantity) }, [series]);
    }
    diagram
}

fn loops(subject: &Subject, cycling: &Cycling) -> store::Result<Diagram> {
    let x = subject.signals.get("stroke").or(subject.signals.get("strain"));
    let Some((x, y)) = x.zip(subject.signals.load()) else {
        return Ok(Diagram::new("", Axis::time()));
    };
    let mut series = Vec::new();
    for (number, from, to) in cycling.landmarks() {
        let points = Curves::gather(subject, &Spans::one(from, to), x, &[y])?.concat();
        if points.len() > 4 {
            series.push(Series::line(format!("Cycle {number}"), series.len(), points));
        }
    }
    let diagram = Diagram::new("Loops of chosen cycles", Axis::new(x.label(), x.dimension));
    Ok(diagram.panel(Axis::new(y.label(), y.dimension), series))
}
