//! Diagrams of what a programme will do, and of what the load path can take.

use super::diagram::{Axis, Diagram, Series, Style, colour};
use crate::{
    analysis::{Envelope, Point, Trace, label},
    strength::Assessment,
    units::Dimension,
};

/// A channel's name, and its values against time in internal units.
pub type Curve = (String, Dimension, Vec<Point>);

/// One panel for each dimension. A curve named `force_set` is drawn as a setpoint.
pub fn curves(title: &str, curves: &[Curve]) -> Diagram {
    let mut diagram = Diagram { simulated: true, ..Diagram::new(title, Axis::time()) };
    for (name, dimension, points) in curves.iter().filter(|curve| !curve.2.is_empty()) {
        let mut envelope = Envelope::default();
        for &(time, value) in points {
            if value.is_finite() { envelope.push(time, value) } else { envelope.lift() }
        }
        let alone = curves.iter().filter(|curve| curve.1 == *dimension).count() == 1;
        let legend = if alone { String::new() } else { label(name) };
        let series = match name.strip_suffix("_set") {
            Some(_) if !alone => {
                Series::new(legend, Style::Dashed, colour::GREY, envelope.points())
            }
            own => Series::line(legend, colour::of(own.unwrap_or(name)), envelope.points()),
        };
        diagram.add(Axis::new(label(name), *dimension), series);
    }
    diagram
}

/// The programme's path in the envelope, and the load by thread, as far as each is known.
pub fn strength(assessment: &Assessment) -> Vec<Diagram> {
    let mut diagrams = Vec::new();
    if let Some(envelope) = assessment.envelope() {
        let mut path = Trace::default();
        assessment.path().iter().for_each(|&(force, torque)| path.push(force, torque));
        let [most_force, most_torque] = [0, 1].map(|axis| {
            envelope.iter().map(|&point| <[f64; 2]>::from(point)[axis]).fold(0.0, f64::max)
        });
        let use_of = |p: &Point| (p.0 / most_force).hypot(p.1 / most_torque);
        let worst = assessment.path().iter().max_by(|a, b| use_of(a).total_cmp(&use_of(b)));
        let share = worst.map_or(0.0, use_of) * 100.0;
        let series = [
            Series::line("The pipe body yields", colour::RED, envelope),
            Series::line("Programme", colour::BLUE, path.points()),
            Series::new(
                format!("Worst moment: {share:.0} % of yield"),
                Style::Dots,
                colour::BLUE,
                worst.into_iter().copied().collect(),
            ),
        ];
        let diagram = Diagram::new("Tension–torque envelope", Axis::new("Force", Dimension::Force));
        diagrams.push(diagram.panel(Axis::new("Torque", Dimension::Torque), series));
    }
    let loads: Vec<Point> =
        (1..).map(f64::from).zip(assessment.thread_loads().iter().copied()).collect();
    if !loads.is_empty() {
        let style = if loads.len() > 120 { Style::Line } else { Style::Bars };
        let x = Axis::new("Thread, from the pin's nose", Dimension::Count);
        let series = Series::new("", style, colour::BLUE, loads);
        diagrams.push(
            Diagram::new("Load by thread", x).panel(Axis::new("Force", Dimension::Force), [series]),
        );
    }
    diagrams
}
