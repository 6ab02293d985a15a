//! A programme tried on the simulator, to say beforehand what it will do.

use std::{path::Path, sync::Arc};

use serde::Serialize;

use super::{VirtualRun, setup_for};
use crate::{
    engine::{Event, Outcome, Record},
    programme::{Axes, Axis, Keep, Kind, Programme},
    report::Curve,
    rig::{self, Rig},
    store,
    strength::Assessment,
    units::{Time, bytes},
};

/// A rehearsal is shortened to this many polls: those of twelve hours at 50 Hz, and a little more.
const BUDGET: f64 = 2.2e6;
/// One that is still going after this many is broken off.
const MOST_POLLS: u64 = 3_000_000;
const BUCKETS: f64 = 2000.0;

#[derive(Clone, Debug, Serialize)]
pub struct Rehearsal {
    pub name: String,
    /// As planned, with the final unloading.
    pub duration_s: f64,
    pub cycles: u64,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub strength: Assessment,
    pub steps: Vec<PlannedStep>,
    /// If it were started now.
    pub finish_utc: String,
    pub disk_needed_bytes: u64,
    pub disk_free_bytes: Option<u64>,
    pub rehearsal: Trial,
}

#[derive(Clone, Debug, Serialize)]
pub struct PlannedStep {
    pub number: String,
    pub text: String,
    pub duration_s: f64,
}

/// What happened on the simulator.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Trial {
    /// None if it was broken off.
    pub outcome: Option<Outcome>,
    pub message: String,
    /// Whether cycles, repeats and holds were cut down.
    pub shortened: bool,
    pub duration_s: f64,
    pub cycles: u64,
    pub valid_cycles: u64,
    /// The least and greatest measurement of each axis, under its column's name.
    pub reached: serde_json::Map<String, serde_json::Value>,
    #[serde(skip)]
    pub extremes: Axes<Option<(f64, f64)>>,
    /// Measurements and setpoints against time, with no peak lost.
    #[serde(skip)]
    pub curves: Vec<Curve>,
}

pub fn rig_warnings(rig: &Rig) -> Vec<String> {
    [rig.warnings(jiff::ZonedDateTime::now().date()), crate::alert::check(&rig.alerts)].concat()
}

/// What is worth knowing before a start, and takes no rehearsal to find.
pub fn warnings(rig: &Rig, programme: &Programme, data: &Path) -> Vec<String> {
    let mut warnings = programme.strength.warnings();
    warnings.extend(rig_warnings(rig));
    let needed = space_needed(rig, programme);
    if let Some(free) =
        store::free_space(data).filter(|free| *free < needed + super::clerk::LOW_DISK)
    {
        let (needed, free) = (bytes(needed), bytes(free));
        warnings.push(format!(
            "the run needs about {needed}, and only {free} are free; make room, or keep fewer \
             waveforms with [storage] keep"
        ));
    }
    warnings
}

/// Bytes, rather too many than too few.
pub fn space_needed(rig: &Rig, programme: &Programme) -> u64 {
    let points = rig.channels.iter().map(|c| c.point).chain(rig.setpoints.iter().map(|s| s.point));
    let values = points.map(|point| if point.kind == rig::Kind::F32 { 9.0 } else { 3.0 });
    let (plan, cycles) = (&programme.plan, programme.plan.cycles as f64);

    let kept = match programme.keep {
        Keep::All => cycles,
        Keep::Decades => 3.0 * cycles.max(1.0).log10() + 40.0,
        Keep::Every(nth) => cycles / nth as f64 + 40.0,
    };
    let thinned = plan.cycling * (1.0 - kept / cycles.max(1.0)).max(0.0);
    let samples = (plan.duration - thinned) / rig.nominal_poll();
    (samples * (15.0 + values.sum::<f64>()) + 80.0 * cycles + 30.0 * plan.duration) as u64
}

pub fn rehearse(rig: &Rig, programme: &Programme, data: &Path) -> Rehearsal {
    let mut warnings = warnings(rig, programme, data);
    let rehearsal = try_out(rig, programme, &mut warnings);
    let duration_s = programme.duration();
    let delay = if rehearsal.shortened { 0.0 } else { rehearsal.duration_s - duration_s };
    if rehearsal.outcome == Some(Outcome::Completed) && delay > 60.0 + 0.05 * duration_s {
        warnings.push(format!(
            "the rehearsal took {} longer than planned, since the clock waits for a temperature \
             or a band; give those steps more time",
            Time(delay)
        ));
    }
    let finish = jiff::SignedDuration::try_from_secs_f64(duration_s).unwrap_or_default();
    let steps = programme.steps.iter().zip(&programme.plan.times).map(|(step, time)| PlannedStep {
        number: step.number.clone(),
        text: step.to_string(),
        duration_s: time.0,
    });
    Rehearsal {
        name: programme.name.clone(),
        duration_s,
        cycles: programme.plan.cycles,
        warnings,
        strength: programme.strength.clone(),
        steps: steps.collect(),
        finish_utc: store::utc(jiff::Timestamp::now().checked_add(finish).unwrap_or_default()),
        disk_needed_bytes: space_needed(rig, programme),
        disk_free_bytes: store::free_space(data),
        rehearsal,
    }
}

/// Cuts down what only repeats itself, and gives the time that is left.
fn shorten(programme: &mut Programme, share: f64) -> f64 {
    let cut = |count: u64, least: u64| count.min(((count as f64 * share) as u64).max(least));
    for step in &mut programme.steps {
        match &mut step.kind {
            Kind::Cycle(cycling) => {
                cycling.cycles = cut(cycling.cycles, 40);
                cycling.valid_cycles = cycling.valid_cycles.map(|valid| cut(valid, 20));
            }
            Kind::Repeat { times, .. } => *times = cut(*times, 2),
            Kind::Hold { time, .. } => *time = time.min((*time * share).max(120.0)),
            _ => {}
        }
    }
    programme.plan.duration * share
}

fn try_out(rig: &Rig, programme: &Programme, warnings: &mut Vec<String>) -> Trial {
    let (rig, mut programme) = (rig.clone(), programme.clone());
    let mut planned = programme.duration();
    // What is much too long is cut well below the budget: more of the same cycles shows nothing.
    let shortened = planned > BUDGET * rig.nominal_poll();
    if shortened {
        planned = shorten(&mut programme, BUDGET / 4.0 * rig.nominal_poll() / planned);
    }
    let setup = setup_for(&rig, &programme);
    // The simulator's fatigue life is no forecast, and would only cut the rehearsal short.
    let setup = crate::sim::Setup {
        unbreakable: programme.plan.reach[Axis::Stroke].is_none() || programme.plan.cycles > 0,
        ..setup
    };
    let shown = Axes::from_fn(|axis| match axis {
        Axis::Force | Axis::Stroke => axis.measurement(&rig).is_some(),
        _ => programme.plan.reach[axis].is_some(),
    });
    let mut run = match VirtualRun::new(Arc::new(rig), Arc::new(programme), setup) {
        Ok(run) => run,
        Err(refusal) => {
            let message = refusal.0.replace("\n  = help:", ";");
            warnings.push(format!("the rehearsal could not start: {message}"));
            return Trial { message, ..Trial::default() };
        }
    };
    let mut traces: Axes<[Trace; 2]> = Axes::default();
    let (mut alarms, mut polls, width) = (Vec::<Event>::new(), 0, planned / BUCKETS);
    let note = |record, alarms: &mut Vec<Event>| match record {
        Record::Event(event) if event.kind == "alarm" => alarms.push(*event),
        _ => {}
    };
    let stuck = |alarms: &[Event]| {
        alarms.last().is_some_and(|alarm| alarm.cause.as_deref() == Some("waiting"))
    };
    while run.poll(|record| note(record, &mut alarms)) && polls < MOST_POLLS {
        polls += 1;
        let (time, values) = (run.engine.standing().duration_s, run.engine.axes());
        for axis in Axis::ALL.into_iter().filter(|axis| shown[*axis]) {
            traces[axis]
                .iter_mut()
                .zip(values[axis])
                .for_each(|(trace, value)| trace.add(time, value, width));
        }
        if stuck(&alarms) || run.engine.standing().paused_s > 60.0 {
            break;
        }
    }
    alarms.dedup_by(|a, b| a.cause == b.cause);
    let told = alarms
        .iter()
        .take(5)
        .map(|a| format!("in the rehearsal, after {}: {}", Time(a.time_s), a.message));
    warnings.extend(told);
    let standing = run.engine.standing();
    let invalid = standing.cycles - standing.valid_cycles;
    if invalid > 10.min(standing.cycles / 2) {
        warnings.push(format!(
            "in the rehearsal, {invalid} of {} cycles missed their tolerance; try \
             peak_control = true, or slower cycles",
            standing.cycles
        ));
    }
    let mut trial = Trial {
        outcome: standing.outcome,
        message: standing.message.clone().unwrap_or_else(|| "The rehearsal was broken off.".into()),
        shortened,
        duration_s: standing.duration_s,
        cycles: standing.cycles,
        valid_cycles: standing.valid_cycles,
        ..Trial::default()
    };
    for (axis, traces) in Axis::ALL.into_iter().zip(traces.0) {
        let ([measured, set], dimension) = (traces.map(Trace::points), axis.dimension());
        let extremes =
            measured.iter().map(|p| (p.1, p.1)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        if let Some(extremes) = extremes {
            let shown = <[f64; 2]>::from(extremes).map(|value| value / dimension.display().1);
            trial.reached.insert(dimension.column(axis.name()), shown.as_slice().into());
        }
        trial.extremes[axis] = extremes;
        let curves = [(axis.name().to_owned(), measured), (format!("{}_set", axis.name()), set)];
        let curves = curves.into_iter().filter(|(_, points)| !points.is_empty());
        trial.curves.extend(curves.map(|(name, points)| (name, dimension, points)));
    }
    trial
}

/// A curve reduced to the lowest and highest point of each stretch of time.
#[derive(Default)]
struct Trace {
    points: Vec<(f64, f64)>,
    /// When the open stretch ends, and its two points.
    open: Option<(f64, [(f64, f64); 2])>,
}

impl Trace {
    fn add(&mut self, time: f64, value: Option<f64>, width: f64) {
        let Some(value) = value else { return };
        match &mut self.open {
            Some((end, [low, high])) if time < *end => {
                *low = if value < low.1 { (time, value) } else { *low };
                *high = if value > high.1 { (time, value) } else { *high };
            }
            _ => {
                self.close();
                self.open = Some((time + width, [(time, value); 2]));
            }
        }
    }

    fn close(&mut self) {
        if let Some((_, [low, high])) = self.open.take() {
            self.points.extend(if low.0 < high.0 { [low, high] } else { [high, low] });
        }
    }

    fn points(mut self) -> Vec<(f64, f64)> {
        self.close();
        self.points
    }
}
