//! A run, opened for evaluation.

use std::ops::RangeInclusive;

use super::{Geometry, Row, Signals, Spans, selection::TICK};
use crate::{
    engine::Event,
    programme::{Axis, Kind, Programme, Step},
    rig::Rig,
    store::{self, Origin, Reader, Run},
    strength::Specimen,
    units::{self, Dimension},
};

/// What an imported run's parameters are called.
pub mod known {
    pub const AREA: &str = "area";
    pub const GAUGE_LENGTH: &str = "gauge_length";
    pub const FRAME_STIFFNESS: &str = "frame_stiffness";
    /// Present if the file had no time, so that its rows stand a nominal second apart.
    pub const UNTIMED: &str = "untimed";
}

/// Progress is told once in this many samples.
const BEAT: u64 = 1 << 13;

pub struct Subject {
    pub reader: Reader,
    pub run: Run,
    pub events: Vec<Event>,
    /// From the run's own copy of the rig file.
    pub rig: Option<Rig>,
    pub programme: Option<Programme>,
    pub geometry: Geometry,
    pub signals: Signals,
    /// Told how far each pass over the samples has got, from 0 to 1.
    pub progress: Box<dyn Fn(f64) + Send>,
}

impl Subject {
    /// `given` overrules what the run knows of its specimen.
    pub fn open(reader: Reader, name: &str, given: Geometry) -> store::Result<Self> {
        let run = reader.find(name)?;
        let events = reader.events(run.summary.run)?;
        let rig = run.files.rig.as_ref().and_then(|source| Rig::parse(source).ok());
        let programme =
            rig.as_ref().and_then(|rig| Programme::build(run.files.bundle()?, rig).ok());
        let own = |get: fn(&Specimen) -> Option<f64>| get(&programme.as_ref()?.specimen);
        let kept = |name, dimension| units::parse(imported(&run, name)?, dimension).ok();
        let geometry = Geometry {
            area: given.area.or(own(Specimen::area)).or(kept(known::AREA, Dimension::Area)),
            gauge_length: given
                .gauge_length
                .or(own(Specimen::gauge_length))
                .or(kept(known::GAUGE_LENGTH, Dimension::Length)),
            frame_stiffness: (given.frame_stiffness)
                .or(rig.as_ref().and_then(|rig| rig.frame_stiffness))
                .or(kept(known::FRAME_STIFFNESS, Dimension::Stiffness)),
            length: own(Specimen::length),
            polar_modulus: own(Specimen::polar_section_modulus),
        };
        let signals = Signals::new(&run.layout, geometry);
        Ok(Self {
            reader,
            run,
            events,
            rig,
            programme,
            geometry,
            signals,
            progress: Box::new(drop),
        })
    }

    /// What titles and legends call it.
    pub fn name(&self) -> String {
        let summary = &self.run.summary;
        match summary.specimen.as_str() {
            "" if self.is_loose() => summary.programme.clone(),
            specimen if self.is_loose() => specimen.into(),
            "" => format!("Run {}", summary.run),
            specimen => format!("{specimen}, run {}", summary.run),
        }
    }

    /// Whether it is a file that is only being looked at, and so has no number.
    pub fn is_loose(&self) -> bool {
        self.reader.is_file() && self.run.summary.origin == Origin::Imported
    }

    pub fn is_timed(&self) -> bool {
        imported(&self.run, known::UNTIMED).is_none()
    }

    pub fn fracture(&self) -> Option<&Event> {
        self.events.iter().find(|event| event.kind == "fracture")
    }

    /// When the break first showed, which may be a few samples before it was certain.
    pub fn fracture_time(&self) -> Option<f64> {
        let event = self.fracture()?;
        let shown = event.data.as_ref().and_then(|evidence| evidence["time_s"].as_f64());
        Some(shown.unwrap_or(event.time_s))
    }

    fn step_at_fracture(&self) -> store::Result<Option<usize>> {
        let Some(time) = self.fracture_time() else { return Ok(None) };
        let stretches = self.reader.steps(&self.run)?;
        Ok(stretches.iter().rfind(|stretch| stretch.from < time).map(|stretch| stretch.step))
    }

    /// Whether the programme was holding, cycling, twisting or heating it when it broke.
    pub fn broke_unpulled(&self) -> store::Result<bool> {
        let step = self.step_at_fracture()?.and_then(|i| self.programme.as_ref()?.steps.get(i));
        Ok(step.is_some_and(|step| {
            let axial = step.names(Axis::Force) || step.names(Axis::Stroke);
            !(axial && matches!(step.kind, Kind::Ramp(_) | Kind::History(_)))
        }))
    }

    /// Whether its programme cycles a load, whatever the temperature does meanwhile.
    pub fn cycles_a_load(&self) -> bool {
        let mut steps = self.programme.iter().flat_map(|programme| programme.steps.iter());
        steps.any(|step| match &step.kind {
            Kind::Cycle(cycling) => {
                cycling.swings.given().any(|(axis, _)| axis != Axis::Temperature)
            }
            _ => false,
        })
    }

    /// Whether it outlived its cycles and broke in a later step, as in a test of residual strength.
    pub fn broke_after_cycling(&self) -> store::Result<bool> {
        let Some(programme) = &self.programme else { return Ok(false) };
        let step = self.step_at_fracture()?;
        let cycles = |kind: &Kind| matches!(kind, Kind::Cycle(_) | Kind::History(_));
        // Between the blocks of a `repeat`, cycles were still to come.
        let first = step.map(|step| {
            let holds = |s: &Step| matches!(s.kind, Kind::Repeat { end, .. } if end > step);
            programme.steps.iter().take(step).position(holds).unwrap_or(step)
        });
        Ok(first.is_some_and(|first| !programme.steps.iter().skip(first).any(|s| cycles(&s.kind))))
    }

    /// The last moment at which the specimen was whole.
    pub fn intact_until(&self) -> f64 {
        self.fracture_time().map_or(f64::INFINITY, |time| time - TICK)
    }

    /// The times from each event of one kind to the next of another, or else to the end.
    pub fn periods(&self, from: &[&str], to: &[&str]) -> Vec<(f64, f64)> {
        let (mut periods, mut since) = (Vec::new(), None);
        for event in &self.events {
            if from.contains(&event.kind.as_str()) {
                since.get_or_insert(event.time_s);
            } else if to.contains(&event.kind.as_str()) {
                periods.extend(since.take().map(|since| (since, event.time_s)));
            }
        }
        periods.extend(since.map(|since| (since, self.run.summary.standing.duration_s.max(since))));
        periods
    }

    /// Passes on every sample in the spans, and says how far it has got.
    pub fn scan(
        &self,
        spans: &Spans,
        mut each: impl FnMut(&Row) -> store::Result<()>,
    ) -> store::Result<()> {
        let ends = spans.ends();
        let length = ends.1.min(self.run.summary.standing.duration_s) - ends.0;
        let mut count = 0;
        let scanned = spans.iter().try_for_each(|span| {
            self.read(span, |row| {
                count += 1;
                if count % BEAT == 0 {
                    (self.progress)(((row.time - ends.0) / length).min(0.999));
                }
                each(row)
            })
        });
        (self.progress)(1.0);
        scanned
    }

    /// Passes on every sample in one span.
    pub fn read(
        &self,
        span: RangeInclusive<f64>,
        mut each: impl FnMut(&Row) -> store::Result<()>,
    ) -> store::Result<()> {
        let lost = self.events.iter().filter(|event| event.kind == "link-lost");
        let mut lost = lost.map(|event| event.time_s).peekable();
        let (mut last, mut pace) = (None::<(f64, u64)>, f64::INFINITY);
        self.reader.samples(&self.run, span, |store::Point { time, cycle, values, .. }| {
            let mut after_gap = last.is_none();
            while lost.next_if(|&moment| moment < time).is_some() {
                after_gap = true;
            }
            if let Some((before, cycle_before)) = last.replace((time, cycle)) {
                // A pause is sampled every 10 s, which is no gap.
                after_gap |= cycle > cycle_before.saturating_add(1);
                after_gap |= time - before > (20.0 * pace).max(11.0);
                pace = time - before;
            }
            each(&Row { time, cycle, values, after_gap })
        })
    }
}

fn imported<'a>(run: &'a Run, name: &str) -> Option<&'a str> {
    let parameter = run.files.parameters.iter().find(|parameter| parameter.0 == name);
    parameter.filter(|_| run.summary.origin == Origin::Imported).map(|(_, value)| value.as_str())
}
