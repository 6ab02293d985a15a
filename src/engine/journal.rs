//! Decides what is recorded: every sample while the test goes on, and few while it is paused.

use std::collections::VecDeque;

use super::{
    Checkpoint, Cycle, Event, Record, Row, Standing, State, Switches, senses::Senses,
    thinning::Thinning,
};
use crate::{
    detect::Finding,
    programme::Keep,
    rig::{Rig, Sample},
};

/// Seconds between the samples that a pause keeps.
pub const PAUSED_EVERY: f64 = 10.0;
/// Seconds of unrecorded samples that are held, in case they turn out to matter.
pub const HELD: f64 = 31.0;
const PROGRESS_EVERY: f64 = 0.2;

/// Tells a real change of one measurement from its noise.
#[derive(Clone, Debug, Default)]
struct Change {
    resolution: f64,
    recorded: Option<f64>,
    before: [Option<f64>; 2],
    /// The mean second difference, which a steady ramp leaves alone.
    noise: f64,
    seen: u32,
    /// The least and greatest value so far.
    span: Option<(f64, f64)>,
}

impl Change {
    fn observe(&mut self, value: Option<f64>) -> bool {
        let span = self.span.map_or(0.0, |(low, high)| high - low);
        let threshold = (4.0 * self.noise).max(5.0 * self.resolution).max(0.002 * span);
        if let (Some(new), [Some(last), Some(older)]) = (value, self.before) {
            self.seen = (self.seen + 1).min(100);
            let bend = (new - 2.0 * last + older).abs();
            let bend = if self.seen < 100 { bend } else { bend.min(threshold) };
            self.noise = (self.noise + (bend - self.noise) / f64::from(self.seen)).max(1e-12);
            // The middle of three, so that a lone glitch does not widen the span.
            let middle = new.max(last).min(older.max(new.min(last)));
            self.span =
                Some(self.span.map_or((middle, middle), |s| (s.0.min(middle), s.1.max(middle))));
        }
        self.before = [value, self.before[0]];
        match (value, self.recorded) {
            (Some(new), Some(old)) => (new - old).abs() > threshold,
            (new, old) => new.is_some() != old.is_some(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Journal {
    pub records: Vec<Record>,
    pub standing: Standing,
    changes: Vec<Change>,
    held: VecDeque<Row>,
    switches: Option<Switches>,
    thinning: Thinning,
    /// When a sample, and when the progress, was last recorded.
    recorded: f64,
    reported: f64,
    /// The cycle that samples belong to now, and how many it has.
    cycle: (u64, u64),
}

impl Journal {
    pub fn new(rig: &Rig, keep: Keep, standing: Standing) -> Self {
        let change = |resolution| Change { resolution, ..Change::default() };
        Self {
            records: Vec::new(),
            standing,
            changes: rig.measurements.iter().map(|m| change(m.resolution)).collect(),
            held: VecDeque::new(),
            switches: None,
            thinning: Thinning::new(keep),
            recorded: f64::NEG_INFINITY,
            reported: f64::NEG_INFINITY,
            cycle: (0, 0),
        }
    }

    pub fn sample(
        &mut self,
        sample: &Sample,
        senses: &Senses,
        setpoints: &[Option<f64>],
        cycle: u64,
        now: Switches,
    ) {
        let time = now.time;
        let counts = sample.counts.iter().chain(setpoints);
        let row =
            Row { time, cycle, counts: counts.map(|c| c.filter(|c| c.is_finite())).collect() };
        let switched = self.switches.is_none_or(|last| Switches { time, ..last } != now);
        if switched {
            self.switches = Some(now);
            self.records.push(Record::Switches(now));
        }
        let changes = self.changes.iter_mut().zip(&senses.raw.0);
        let changed = changes.fold(switched, |any, (change, value)| change.observe(*value) | any);
        while self.held.pop_front_if(|row| row.time < time - HELD).is_some() {}
        if now.paused && !changed && time - self.recorded < PAUSED_EVERY {
            return self.held.push_back(row);
        }
        self.changes
            .iter_mut()
            .zip(&senses.raw.0)
            .for_each(|(change, value)| change.recorded = *value);
        self.recorded = time;
        self.cycle = (cycle, if cycle == self.cycle.0 { self.cycle.1 + 1 } else { 1 });
        self.standing.samples += 1;
        self.records.push(Record::Sample(row));
    }

    /// Records after all what a pause left out since this time.
    pub fn recover(&mut self, since: f64) {
        let rows = self.held.split_off(self.held.partition_point(|row| row.time < since));
        self.standing.samples += rows.len() as u64;
        self.records.extend(rows.into_iter().map(Record::Sample));
    }

    pub fn event(&mut self, event: Event) {
        if event.kind != "step" {
            self.thinning.event();
        }
        if event.raised {
            self.recover(event.time_s - HELD);
        }
        self.records.push(Record::Event(Box::new(event)));
        self.report_now();
    }

    /// Records what a detector has found.
    pub fn finding(&mut self, now: f64, finding: &Finding) {
        self.event(match finding {
            Finding::Fracture(evidence) => Event {
                data: serde_json::to_value(evidence).ok(),
                ..Event::new(evidence.time_s, "fracture", sentence(&evidence.to_string()))
            },
            Finding::Fault { fault, message } => {
                Event::new(now, "alarm", sentence(message)).because(fault.cause())
            }
            Finding::Warning(message) => {
                Event::new(now, "alarm", sentence(message)).because("sensor")
            }
            Finding::Glitch(message) => Event::new(now, "glitch", sentence(message)),
        });
    }

    pub fn cycle(&mut self, cycle: Cycle) {
        self.standing.cycles = cycle.number;
        self.standing.valid_cycles += u64::from(cycle.valid);
        self.thinning.add(&cycle, self.cycle.1);
        while let Some((from, to, samples)) = self.thinning.next(cycle.end) {
            self.standing.samples = self.standing.samples.saturating_sub(samples);
            self.records.push(Record::Thin(from, to));
        }
        self.records.push(Record::Cycle(Box::new(cycle)));
        // In one commit with the cycle, so that a crash neither loses nor doubles it.
        self.report_now();
    }

    pub fn report_now(&mut self) {
        self.reported = f64::NEG_INFINITY;
    }

    /// Records where the run stands, if that is due.
    pub fn report(
        &mut self,
        now: f64,
        state: State,
        checkpoint: impl FnOnce() -> Option<Checkpoint>,
    ) {
        self.standing.duration_s = now;
        self.standing.state = state;
        if now - self.reported >= PROGRESS_EVERY {
            self.reported = now;
            self.records.push(Record::Progress(Box::new((self.standing.clone(), checkpoint()))));
        }
    }
}

/// A message with a capital and a full stop.
pub fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    let first: String = letters.next().into_iter().flat_map(char::to_uppercase).collect();
    let stop = if text.ends_with(['.', '!', '?']) { "" } else { "." };
    format!("{first}{}{stop}", letters.as_str())
}
