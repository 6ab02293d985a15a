//! Plays a run back in place of the rig. It only ever answers: nothing here can reach a PLC.

mod playback;
mod stage;

use std::{
    io,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
};

pub use playback::{Playback, page_rig};
pub use stage::Stage;

use crate::{
    analysis::{Spans, Subject},
    rig::{Flags, Sample},
    sim::Plant,
    store,
};

/// Samples that are read ahead, and that one step of the clock may pass.
const AHEAD: usize = 8192;
/// A gap in the record is played no longer than this, in seconds.
const LONGEST_GAP: f64 = 1.0;

/// How far a replay has got.
#[derive(Clone, Debug, Default)]
pub struct Position {
    /// Whether anything has asked for a sample; the replay waits for that.
    pub begun: bool,
    /// Into the run.
    pub time: f64,
    pub samples: u64,
    pub ended: bool,
    pub failure: Option<String>,
}

#[derive(Clone, Default)]
pub struct Gauge(Arc<Mutex<Position>>);

impl Gauge {
    fn lock(&self) -> MutexGuard<'_, Position> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read(&self) -> Position {
        self.lock().clone()
    }
}

/// A sample, and when it is due on a clock that leaves the gaps out.
type Frame = (f64, Sample);

pub struct Player {
    frames: Receiver<Frame>,
    next: Option<Frame>,
    sample: Sample,
    clock: f64,
    speed: f64,
    scans: u32,
    gauge: Gauge,
}

impl Player {
    pub fn new(
        subject: Subject,
        stage: Stage,
        spans: Spans,
        speed: f64,
        repeat: bool,
    ) -> io::Result<Self> {
        let (gauge, (sender, frames)) = (Gauge::default(), mpsc::sync_channel(AHEAD));
        let told = gauge.clone();
        thread::Builder::new().name("replay".into()).spawn(move || {
            if let Err(error) = feed(&subject, stage, &spans, repeat, &sender) {
                told.lock().failure = Some(error.to_string());
            }
        })?;
        let next = frames.recv().ok();
        let sample = Sample::default();
        let mut player = Self { frames, next, sample, clock: 0.0, speed, scans: 0, gauge };
        player.catch_up();
        Ok(player)
    }

    pub fn gauge(&self) -> Gauge {
        self.gauge.clone()
    }

    fn catch_up(&mut self) {
        let mut passed = 0;
        while let Some((due, sample)) = self.next.take_if(|next| next.0 <= self.clock) {
            (self.sample, self.next, passed) = (sample, self.frames.recv().ok(), passed + 1);
            // Faster than the disk, the replay slows down rather than leave requests unanswered.
            if passed == AHEAD {
                self.clock = due;
                break;
            }
        }
        let mut position = self.gauge.lock();
        position.samples += passed as u64;
        (position.time, position.ended) = (self.sample.time, self.next.is_none());
    }
}

impl Plant for Player {
    fn advance(&mut self, seconds: f64) {
        if self.scans > 0 {
            self.clock += seconds * self.speed;
            self.catch_up();
        }
    }

    fn sample(&mut self) -> &Sample {
        self.scans = self.scans % u32::from(u16::MAX) + 1;
        self.sample.scan = Some(self.scans);
        self.gauge.lock().begun = true;
        &self.sample
    }
}

fn feed(
    subject: &Subject,
    mut stage: Stage,
    spans: &Spans,
    repeat: bool,
    frames: &SyncSender<Frame>,
) -> store::Result<()> {
    let mut flags: Vec<(f64, Flags)> = Vec::new();
    subject.reader.switches(subject.run.summary.run, |switches| {
        if flags.last().is_none_or(|last| last.1 != switches.flags) {
            flags.push((switches.time, switches.flags));
        }
        store::Result::Ok(())
    })?;
    let (mut due, mut last) = (0.0, None);
    loop {
        subject.scan(spans, |row| {
            let step = last.replace(row.time).map_or(0.0, |last| (row.time - last).abs());
            due += if row.after_gap { step.min(LONGEST_GAP) } else { step };
            let shown = flags[..flags.partition_point(|change| change.0 <= row.time)].last();
            let sample = stage.sample(row, shown.map(|change| change.1).unwrap_or_default());
            Ok(frames
                .send((due, sample))
                .map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe))?)
        })?;
        if !repeat || due == 0.0 {
            return Ok(());
        }
    }
}
