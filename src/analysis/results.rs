//! Picks the results by what the run did.

use serde::{Serialize, Serializer, ser::SerializeMap};

use super::{
    Cycling, Drawing, Section, Selection, Spans, Subject, Survey, cycling,
    hold::{self, Hold},
    tensile,
    thermal::Thermal,
    torsion,
};
use crate::{store, units::Dimension::Count};

/// The keys of the sections, each of which is null in the JSON where the run did no such thing.
const KINDS: [&str; 6] =
    ["tensile", "hold", "cycling", "rainflow", "temperature_cycling", "torsion"];

pub struct Results {
    pub spans: Spans,
    pub survey: Survey,
    pub sections: Vec<Section>,
    pub pull: Option<Drawing>,
    /// The longest one.
    pub hold: Option<Hold>,
    pub cycling: Cycling,
    pub thermal: Thermal,
}

pub fn evaluate(subject: &Subject, selection: &Selection) -> store::Result<Results> {
    let spans = selection.spans(subject)?;
    let survey = Survey::take(subject, &spans)?;
    let (mut cycling, mut thermal) = (Cycling::default(), Thermal::default());
    let warning = subject
        .events
        .iter()
        .find(|event| event.cause.as_deref().is_some_and(|cause| cause.starts_with("crack")));
    let moments = [warning.map(|event| event.time_s), subject.fracture_time()];
    let mut before = moments.map(|moment| moment.filter(|&time| spans.contains(time)).map(|_| 0));
    let loaded = subject.cycles_a_load();
    subject.cycles(&spans, |cycle| {
        for (count, moment) in before.iter_mut().zip(moments) {
            if moment.is_some_and(|moment| cycle.start.midpoint(cycle.end) <= moment) {
                *count = count.and(Some(cycle.number));
            }
        }
        if !thermal.push(subject, cycle)? || loaded {
            cycling.push(cycle);
        }
        Ok(())
    })?;
    // The run's own count also knows the cycles that a file leaves out.
    let counted = subject.run.summary.standing.cycles;
    let outside = "it lies outside this range";
    let warned =
        before[0].ok_or(if warning.is_some() { outside } else { "there was no crack warning" });
    let broke = match before[1] {
        None if moments[1].is_some() => Err(outside),
        None => Err("the specimen did not break"),
        Some(_) if subject.broke_after_cycling()? => Err("it broke after the last cycle"),
        Some(found) => Ok(if counted > 0 { counted } else { found }),
    };
    let mut heated = thermal.section(subject);
    if let (Some(section), Ok(cycles)) = (&mut heated, broke) {
        section.offer("cycles_to_fracture", "Cycles to fracture", Count, Some(cycles as f64));
    }
    // Without a programme, one loading and unloading is no more than a pull.
    let cycled = cycling.count > if subject.has_own_cycles() { 0 } else { 1 };
    let holds = match &subject.programme {
        Some(programme) => hold::planned(subject, programme)?,
        None if heated.is_some() => Vec::new(),
        None => hold::find(subject, &survey),
    };
    let pull = match heated {
        Some(_) => None,
        None => tensile::evaluate(subject, &spans, &survey, &holds)?,
    };
    let (held, hold) = hold::evaluate(subject, &survey, &spans, holds)?.unzip();
    let (pulled, pull) = pull.map(|pull| (pull.section, pull.curve)).unzip();
    let sections = [
        pulled,
        held,
        cycled.then(|| cycling.section(subject, &survey, warned, broke)),
        cycling::rainflow(subject, &survey, &cycling).filter(|_| heated.is_none() || cycled),
        heated,
        torsion::evaluate(subject, &survey),
    ];
    let sections = sections.into_iter().flatten().collect();
    Ok(Results { spans, survey, sections, pull: pull.flatten(), hold, cycling, thermal })
}

impl Results {
    pub fn section(&self, key: &str) -> Option<&Section> {
        self.sections.iter().find(|section| section.key == key)
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        KINDS.iter().try_for_each(|key| map.serialize_entry(key, &self.section(key)))?;
        map.serialize_entry("extremes", &self.survey.section())?;
        map.serialize_entry("sha256", &self.survey.checksum)?;
        map.end()
    }
}
