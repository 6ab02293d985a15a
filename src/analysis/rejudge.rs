//! A stored run, passed once more through the detectors.

use serde::Serialize;

use super::selection::TICK;
use crate::{
    detect::{
        self, Commanded, Crack, CrackWatch, Curves, CycleFacts, Finding, Fracture, Pair, Settings,
        Watch,
    },
    engine::{Switches, expectation},
    programme::Programme,
    rig::{Mode, Readings, Rig, Sample},
    store::{self, Origin, Point, Reader, Run},
    units::Dimension,
};

/// Seconds between stored samples that show that some were not taken or not kept.
const GAP: f64 = 1.0;
/// Seconds for which a run still looks for a break after a fault.
const AFTERMATH: f64 = 2.0;

#[derive(Debug, Default)]
pub struct Judgement {
    pub rows: usize,
    pub largest_force: Option<f64>,
    pub fracture: Option<Fracture>,
    pub findings: Vec<Remark>,
}

/// Something other than a fracture that a detector found.
#[derive(Debug, Serialize)]
pub struct Remark {
    pub time_s: Option<f64>,
    /// A fault's cause, `glitch`, `crack` or `warning`.
    pub kind: &'static str,
    pub message: String,
}

/// `adjust` changes the thresholds that the run's programme had.
pub fn rejudge(
    reader: &Reader,
    run: &Run,
    adjust: impl FnOnce(&mut Settings),
) -> store::Result<Judgement> {
    let rig = run.files.rig.clone().filter(|_| run.summary.origin != Origin::Imported);
    let rig = rig.map(|source| Rig::parse(&source)).transpose()?;
    let programme = rig.as_ref().and_then(|rig| Programme::build(run.files.bundle()?, rig).ok());
    let mut settings = programme.as_ref().map(|p| p.detection.clone()).unwrap_or_default();
    adjust(&mut settings);
    let mut judgement = match &rig {
        Some(rig) => as_it_ran(reader, run, rig, programme.as_ref(), &settings)?,
        None => as_a_file(reader, run, &settings)?,
    };
    cracks(reader, run, &settings, &mut judgement.findings)?;
    let time = |remark: &Remark| remark.time_s.unwrap_or(0.0);
    judgement.findings.sort_by(|a, b| time(a).total_cmp(&time(b)));
    Ok(judgement)
}

/// With the setpoints and modes that the run had, in flat memory.
fn as_it_ran(
    reader: &Reader,
    run: &Run,
    rig: &Rig,
    programme: Option<&Programme>,
    settings: &Settings,
) -> store::Result<Judgement> {
    let mut switches = Vec::new();
    reader.switches(run.summary.run, |switch| {
        switches.push(switch);
        store::Result::Ok(())
    })?;
    let mut switches = switches.into_iter().peekable();
    let expectation = programme.map(|programme| expectation(rig, programme)).unwrap_or_default();
    let twists = programme.is_none() || expectation.largest_torque > 0.0;
    let mut watch = Watch::new(rig, expectation, settings);
    let setpoints = ["force_set", "stroke_set", "torque_set", "temperature_set"];
    let setpoints = setpoints.map(|name| run.layout.find(name));
    let (mut judgement, mut state) = (Judgement::default(), Switches::default());
    let (mut sample, mut readings, mut found) =
        (Sample::default(), Readings::default(), Vec::new());
    let (mut forces, mut stopped) = ([0.0; 5], f64::INFINITY);
    reader.samples(run, 0.0..=f64::INFINITY, |Point { time, cycle, values, counts }| {
        if time - sample.time > GAP {
            watch.gap();
        }
        sample.time = time;
        sample.counts.clear();
        sample.counts.extend(counts.iter().take(rig.channels.len()));
        readings.update(rig, &sample);
        for (index, counts) in sample.counts.iter().enumerate() {
            watch.absent(index, counts.is_none());
        }
        while let Some(next) = switches.next_if(|next| next.time <= time + TICK) {
            state = next;
        }
        let [force, stroke, torque, temperature] = setpoints.map(|at| *values.get(at?)?);
        let output = |name| rig.output(name).map(|index| state.outputs >> index & 1 == 1);
        let commanded = Commanded {
            mode: state.mode,
            force,
            stroke: stroke.map(|stroke| stroke + run.stroke_zero),
            torque: torque.filter(|_| twists),
            temperature,
            heater: output("heater").unwrap_or(state.mode.is_some_and(|mode| mode != Mode::Safe)),
            cooling: output("spray").unwrap_or(false),
            cycle,
        };
        if judgement.fracture.is_none() && time <= stopped + AFTERMATH {
            watch.observe(time, &readings, &commanded, &mut found);
        }
        for finding in found.drain(..) {
            let (kind, message) = match finding {
                Finding::Fracture(evidence) if evidence.time_s <= stopped => {
                    let time_s = Some(evidence.time_s);
                    judgement.fracture = Some(Fracture { row: judgement.rows, time_s, evidence });
                    continue;
                }
                Finding::Fracture(_) => continue,
                Finding::Fault { fault, message } => {
                    // Where other thresholds would have ended the run, the record still goes on.
                    if time + 2.0 * AFTERMATH > run.summary.standing.duration_s {
                        stopped = time;
                    }
                    (fault.cause(), message)
                }
                Finding::Warning(message) => ("warning", message),
                Finding::Glitch(message) => ("glitch", message),
            };
            judgement.findings.push(Remark { time_s: Some(time), kind, message });
        }
        if let Some(force) = readings.get(rig.roles.force) {
            forces.rotate_left(1);
            forces[4] = force;
            let so_far = judgement.largest_force.get_or_insert(0.0);
            if forces[2].abs() > *so_far && !detect::is_spike(forces) {
                *so_far = forces[2].abs();
            }
        }
        judgement.rows += 1;
        store::Result::Ok(())
    })?;
    if let Some(fracture) = &mut judgement.fracture {
        // The verdict came some rows after the break first showed.
        let (from, mut later) = (fracture.evidence.time_s, 0);
        reader.samples(run, from..=f64::INFINITY, |_| {
            later += 1;
            store::Result::Ok(())
        })?;
        fracture.row = judgement.rows.saturating_sub(later);
    }
    Ok(judgement)
}

/// An imported run has measurements and nothing else.
fn as_a_file(reader: &Reader, run: &Run, settings: &Settings) -> store::Result<Judgement> {
    let names = ["force", "stress", "stroke", "strain", "torque", "twist", "temperature"];
    let filled = |index: &usize| !run.layout.columns[*index].terms.is_empty();
    let indices = names.map(|name| run.layout.find(name).filter(filled));
    let (mut times, mut cycles, mut columns) = (Vec::new(), Vec::new(), names.map(|_| Vec::new()));
    reader.samples(run, 0.0..=f64::INFINITY, |point| {
        times.push(point.time);
        cycles.push(point.cycle as f64);
        for (column, index) in columns.iter_mut().zip(indices) {
            column.extend(index.map(|index| point.values[index].unwrap_or(f64::NAN)));
        }
        store::Result::Ok(())
    })?;
    let [force, stress, stroke, strain, torque, twist, temperature] = std::array::from_fn(|at| {
        indices[at].map(|index| (columns[at].as_slice(), run.layout.columns[index].dimension))
    });
    let curves = Curves {
        time: Some(&times),
        cycle: Some(&cycles),
        temperature: temperature.map(|(values, _)| values),
        axial: pair(force.or(stress), stroke.or(strain), stroke.is_none()),
        torsion: pair(torque, twist, false),
    };
    let verdict = detect::judge(&curves, settings);
    let force = force.filter(|(_, dimension)| *dimension == Dimension::Force);
    Ok(Judgement {
        rows: times.len(),
        largest_force: force.map(|(values, _)| detect::largest(values)),
        fracture: verdict.fracture,
        findings: verdict.notes.into_iter().map(Remark::from).collect(),
    })
}

type Measured<'a> = Option<(&'a [f64], Dimension)>;

fn pair<'a>(load: Measured<'a>, motion: Measured<'a>, on_specimen: bool) -> Option<Pair<'a>> {
    let units = [load, motion].map(|measured| measured.map(|(_, dimension)| dimension));
    Some(Pair { load: load?.0, motion: motion.map(|(values, _)| values), units, on_specimen })
}

fn cracks(
    reader: &Reader,
    run: &Run,
    settings: &Settings,
    findings: &mut Vec<Remark>,
) -> store::Result<()> {
    let mut steps = reader.steps(run)?.into_iter().peekable();
    let (mut watch, mut step, mut ended) = (CrackWatch::new(settings), None, false);
    reader.cycles(run.summary.run, 0..=u64::MAX, |cycle| {
        while let Some(stretch) = steps.next_if(|stretch| stretch.from < cycle.end) {
            if step.replace(stretch.step) != Some(stretch.step) {
                watch.restart();
                ended = false;
            }
        }
        let facts = CycleFacts {
            stiffness: cycle.stiffness,
            peak_force: cycle.force.map(|(low, high)| low.abs().max(high.abs())),
            temperature: cycle.temperature.map(|(_, high)| high),
        };
        if let Some(crack) = watch.observe(&facts).filter(|_| !ended) {
            ended = matches!(crack, Crack::End(_));
            let (Crack::Warning(message) | Crack::End(message)) = crack;
            let message = format!("cycle {}: {message}", cycle.number);
            findings.push(Remark { time_s: Some(cycle.end), kind: "crack", message });
        }
        store::Result::Ok(())
    })
}

impl From<String> for Remark {
    fn from(message: String) -> Self {
        Self { time_s: None, kind: "warning", message }
    }
}
