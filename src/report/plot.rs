//! Any channel against any other, for one run or several.

use super::diagram::{Axis, Diagram, Series, Style, colour};
use crate::{
    analysis::{
        Cycling, Envelope, MEASURES, Numbers, Point, Selection, Signal, Spans, Subject, Trace,
    },
    input::Refusal,
    store,
    units::Dimension,
};

/// With more cycles chosen than this, a range of them shares one colour.
const OWN_COLOURS: u64 = 8;

pub enum Curves {
    Rising(Envelope),
    Free(Trace),
}

impl Curves {
    /// Each of `ys` against `x`, thinned to what can be drawn.
    pub fn gather(
        subject: &Subject,
        spans: &Spans,
        x: &Signal,
        ys: &[&Signal],
    ) -> store::Result<Vec<Vec<Point>>> {
        let mut curves: Vec<Self> = ys.iter().map(|_| Self::against(x)).collect();
        subject.scan(spans, |row| {
            for (curve, y) in curves.iter_mut().zip(ys) {
                curve.push(x.value(row).zip(y.value(row)), row.after_gap);
            }
            Ok(())
        })?;
        Ok(curves.iter().map(Self::points).collect())
    }

    pub fn against(x: &Signal) -> Self {
        if x.is_clock() { Self::Rising(Envelope::default()) } else { Self::Free(Trace::default()) }
    }

    pub fn points(&self) -> Vec<Point> {
        match self {
            Self::Rising(envelope) => envelope.points(),
            Self::Free(trace) => trace.points(),
        }
    }

    pub fn push(&mut self, point: Option<Point>, after_gap: bool) {
        match self {
            Self::Rising(envelope) if after_gap || point.is_none() => envelope.lift(),
            Self::Free(trace) if after_gap || point.is_none() => trace.lift(),
            _ => {}
        }
        match (self, point) {
            (Self::Rising(envelope), Some((x, y))) => envelope.push(x, y),
            (Self::Free(trace), Some((x, y))) => trace.push(x, y),
            (_, None) => {}
        }
    }
}

pub fn clock(subject: &Subject) -> Axis {
    if subject.is_timed() { Axis::time() } else { Axis::new("Row", Dimension::Count) }
}

pub fn mark_fracture(diagram: &mut Diagram, subject: &Subject, spans: &Spans) {
    let moment = subject.fracture_time().filter(|&time| spans.contains(time));
    diagram.mark("Fracture", colour::GREY, moment.as_slice());
}

/// Draws runs over each other. Without `ys`, the main channels go against time, and the load
/// against anything else.
pub fn channels(
    subjects: &[Subject],
    x: &str,
    ys: &[String],
    selection: &Selection,
) -> store::Result<Diagram> {
    let mut diagram = Diagram::new("", Axis::time());
    let (several, mut colours, mut labels) = (subjects.len() > 1, 0, Vec::<String>::new());
    for subject in subjects {
        let whose = |error| match error {
            store::Error::Refused(Refusal(why)) if several => {
                Refusal(format!("{}: {why}", subject.name())).into()
            }
            other => other,
        };
        let across = subject.signals.named(x).map_err(|refusal| whose(refusal.into()))?;
        diagram.x = if across.name == "time" {
            clock(subject)
        } else {
            Axis::new(across.label(), across.dimension)
        };
        let parts = parts(subject, selection, across).map_err(whose)?;
        for (part, spans) in &parts {
            let curves = curves(subject, spans, across, ys).map_err(whose)?;
            let (many, mut drawn) = (curves.len() > 1, 0);
            for (name, axis, points) in curves.into_iter().filter(|curve| !curve.2.is_empty()) {
                if !labels.contains(&axis.label) {
                    labels.push(axis.label.clone());
                }
                let shared = several || parts.len() > 1;
                let names = [
                    several.then(|| subject.name()),
                    part.clone(),
                    many.then(|| axis.label.clone()),
                ];
                let legend = names.into_iter().flatten().collect::<Vec<_>>().join(", ");
                let beside = diagram.panels.iter().find(|panel| panel.y.quantity == axis.quantity);
                let colour = match beside {
                    _ if name.ends_with("_set") && !shared => colour::GREY,
                    Some(panel) if shared => panel.series.len(),
                    Some(panel) => panel.series[0].colour + panel.series.len(),
                    None if shared => colours,
                    None => colour::of(&name),
                };
                let style = if name.ends_with("_set") { Style::Dashed } else { Style::Line };
                diagram.add(axis, Series::new(legend, style, colour, points));
                drawn += 1;
            }
            colours += usize::from(drawn > 0);
        }
        if let ([(_, spans)], "time", false) = (&parts[..], across.name.as_str(), several) {
            mark_fracture(&mut diagram, subject, spans);
        }
    }
    if diagram.panels.is_empty() {
        let help =
            "widen the range; a run that keeps only chosen cycles has no samples of the others";
        return Err(
            Refusal::new("there are no samples of these channels in this range", help).into()
        );
    }
    for panel in diagram.panels.iter_mut() {
        // The axis has named it already.
        let mut curves = panel.series.iter_mut().filter(|series| series.style != Style::Moments);
        if let (Some(only), None) = (curves.next(), curves.next())
            && only.name == panel.y.label
        {
            only.name.clear();
        }
    }
    let what = match &labels[..] {
        [only] => only.clone(),
        [first, second] => format!("{first} and {}", second.to_lowercase()),
        _ => "Channels".into(),
    };
    let whose = if let [only] = subjects { format!("{}: ", only.name()) } else { String::new() };
    diagram.title = format!("{whose}{what} against {}", diagram.x.label.to_lowercase());
    diagram.simulated = subjects.iter().any(|subject| subject.run.summary.simulated);
    Ok(diagram)
}

/// The pieces that get a colour each: the chosen cycles of a plot of loops, or else the whole.
fn parts(
    subject: &Subject,
    selection: &Selection,
    x: &Signal,
) -> store::Result<Vec<(Option<String>, Spans)>> {
    let Some(Numbers(ranges)) = selection.cycles.as_ref().filter(|_| !x.is_clock()) else {
        return Ok(vec![(None, selection.spans(subject)?)]);
    };
    let single = ranges.iter().cloned().flatten().take(OWN_COLOURS as usize + 1).map(|n| n..=n);
    let single: Vec<_> = single.collect();
    let ranges = if single.len() as u64 <= OWN_COLOURS { &single } else { ranges };
    let part = |range: &std::ops::RangeInclusive<u64>| {
        let cycles = Numbers(vec![range.clone()]);
        let name = format!("Cycle {cycles}");
        Ok((Some(name), Selection { cycles: Some(cycles), ..selection.clone() }.spans(subject)?))
    };
    ranges.iter().map(part).collect()
}

/// Each curve's name, axis and points.
fn curves(
    subject: &Subject,
    spans: &Spans,
    x: &Signal,
    ys: &[String],
) -> store::Result<Vec<(String, Axis, Vec<Point>)>> {
    let usual: &[&str] = match x.name.as_str() {
        "time" => &["force", "stroke", "torque", "temperature"],
        "cycle" => &["force_max", "force_min", "stiffness"],
        "strain" if subject.signals.get("stress").is_some() => &["stress"],
        "twist" => &["torque"],
        _ => &["force"],
    };
    let measure = |name: &str| MEASURES.iter().position(|measure| measure.0 == name);
    let usual = usual.iter().filter_map(|&name| match name {
        "force" => subject.signals.load().map(|load| load.name.as_str()),
        _ => (measure(name).is_some() || subject.signals.get(name).is_some()).then_some(name),
    });
    let names: Vec<&str> =
        if ys.is_empty() { usual.collect() } else { ys.iter().map(String::as_str).collect() };
    let (of_cycles, of_samples): (Vec<&str>, Vec<&str>) = names
        .iter()
        .partition(|name| measure(name).is_some() && subject.signals.get(name).is_none());
    let signals =
        of_samples.iter().map(|name| subject.signals.named(name)).collect::<Result<Vec<_>, _>>()?;
    let mut curves = Vec::new();
    if !signals.is_empty() {
        for (y, points) in signals.iter().zip(Curves::gather(subject, spans, x, &signals)?) {
            let extent = points.iter().map(|point| point.1).filter(|y| y.is_finite()).collect();
            let unasked = ys.is_empty()
                && x.is_clock()
                && ["torque", "temperature"].contains(&y.name.as_str());
            if !unasked || subject.moves(y, extent) {
                curves.push((y.name.clone(), Axis::new(y.label(), y.dimension), points));
            }
        }
    }
    if let Some(name) = of_cycles.first() {
        if x.name != "cycle" {
            return Err(
                Refusal::new(format!("`{name}` has one value a cycle"), "add --x cycle").into()
            );
        }
        let cycling = Cycling::of(subject, spans)?;
        for index in of_cycles.into_iter().filter_map(measure) {
            let (name, label, quantity) = MEASURES[index];
            curves.push((name.into(), Axis::new(label, quantity), cycling.curves[index].points()));
        }
    }
    Ok(curves)
}
