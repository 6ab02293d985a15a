//! Passes records on to the store, the log and the alerts, and keeps the list of alarms.

use std::{
    fs,
    sync::{atomic::Ordering, mpsc},
};

use jiff::Timestamp;

use super::{
    Alarm, Handle,
    herald::{self, Outlet, Tidings},
};
use crate::{
    analysis::median,
    engine::{Event, HOT, PAUSED_EVERY, Record, Standing},
    rig::Layout,
    store::{self, Entry, Health, Origin, Reader, Run},
    units::{Temperature, bytes},
};

pub const LOW_DISK: u64 = 500_000_000;
/// A write-ahead log beyond this is being held by a reader.
const LONG_LOG: u64 = 500_000_000;
const MOST_ALARMS: usize = 100;

/// An event and its run.
pub type News = Alarm;

pub struct Clerk {
    pub handle: Handle,
    /// The run that is going, or else the last one.
    pub run: Option<Run>,
    pub alarms: Vec<Alarm>,
    pub outlet: Outlet,
    log: mpsc::SyncSender<News>,
    boot: String,
    entries: Vec<Entry>,
    /// What has been said of the disk: that it fails, is low, has a long log; and samples dropped.
    told: [bool; 3],
    dropped: u64,
}

pub fn command(text: &str, by: &str) -> Event {
    Event::new(0.0, "command", text).by(by)
}

/// An event that belongs to no run.
pub fn outside(event: Event) -> Entry {
    Entry::Event(Box::new(Event { utc: store::utc(Timestamp::now()), ..event }))
}

/// The median of a run's last readings, so that a glitch does not speak for them.
fn last_temperature(reader: &Reader, run: &Run) -> Option<f64> {
    let column = run.layout.find("temperature")?;
    let (end, mut readings) = (run.summary.standing.duration_s, Vec::new());
    let read = reader.samples(run, end - (PAUSED_EVERY + 0.5)..=end, |point| {
        readings.extend(point.values.get(column).copied().flatten());
        store::Result::Ok(())
    });
    read.ok()?;
    median(readings.split_off(readings.len().saturating_sub(5)))
}

impl Clerk {
    pub fn new(
        handle: Handle,
        outlet: Outlet,
        log: mpsc::SyncSender<News>,
        reader: &Reader,
    ) -> store::Result<Self> {
        let mut alarms: Vec<Alarm> =
            reader.raised()?.into_iter().map(|(run, event)| Alarm { run, event }).collect();
        alarms.drain(..alarms.len().saturating_sub(MOST_ALARMS));
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id");
        let boot =
            boot.map_or_else(|_| format!("process {}", std::process::id()), |id| id.trim().into());
        let (entries, told, dropped) = Default::default();
        Ok(Self {
            handle,
            run: reader.latest()?,
            alarms,
            outlet,
            log,
            boot,
            entries,
            told,
            dropped,
        })
    }

    /// Ends the runs that a dead process left going; true if one of them was driving the rig.
    pub fn close_orphans(&mut self, reader: &Reader) -> store::Result<bool> {
        let (orphans, mut latest) = (reader.orphans()?, self.run.take());
        for summary in &orphans {
            let (run, mut standing) =
                (reader.run(summary.run)?, summary.standing.clone().orphaned());
            if let Some(hot) = last_temperature(reader, &run).filter(|last| *last > HOT) {
                let warning = format!(
                    " The specimen was at {}, and may still be hot.",
                    Temperature(hot.round())
                );
                standing.message.get_or_insert_default().push_str(&warning);
            }
            self.run = Some(run);
            self.end(standing);
            if latest.as_ref().is_some_and(|run| run.summary.run == summary.run) {
                latest = self.run.take();
            }
        }
        self.run = latest;
        Ok(orphans.iter().any(|summary| summary.origin == Origin::Programme))
    }

    /// Ends the run without its engine.
    pub fn end(&mut self, standing: Standing) {
        let event = Record::Event(Box::new(standing.last_event(standing.duration_s)));
        self.records(
            &standing.clone(),
            [event, Record::Progress(Box::new((standing, None)))].into_iter(),
        );
    }

    /// Numbers and dates a new run, whose time zero is `origin` on the plant's clock.
    pub fn begin(&mut self, mut run: Run, origin: f64) {
        let rig = self.handle.rig();
        run.summary.run = self.handle.0.next_run.fetch_add(1, Ordering::Relaxed);
        run.summary.started_utc = store::utc(Timestamp::now());
        run.summary.rig.clone_from(&rig.name);
        run.summary.version = env!("CARGO_PKG_VERSION").into();
        (run.layout, run.files.rig) = (Layout::of(rig), Some(rig.source.clone()));
        run.boot = (self.boot.clone(), origin);
        self.entries.push(Entry::Begin(Box::new(run.clone())));
        self.run = Some(run);
    }

    /// The last run's time at `now` on the plant's clock. Only across a reboot is the wall clock
    /// asked, and it may not turn time back.
    pub fn time(&self, now: f64) -> f64 {
        let Some(Run { summary, boot: (boot, origin), .. }) = &self.run else { return 0.0 };
        let by_wall = || Timestamp::now().duration_since(summary.moment(0.0)).as_secs_f64();
        let time = if *boot == self.boot && *origin > 0.0 { now - origin } else { by_wall() };
        time.max(summary.standing.duration_s + 1e-3)
    }

    /// Takes what an engine has recorded, as one commit.
    pub fn records(&mut self, standing: &Standing, records: impl Iterator<Item = Record>) {
        for mut record in records {
            let Some(Run { summary, .. }) = &mut self.run else { return };
            let number = summary.run;
            if !matches!(record, Record::Sample(_)) {
                summary.standing.clone_from(standing);
            }
            if let Record::Event(event) = &mut record {
                event.utc = store::utc(summary.moment(event.time_s));
                self.announce(Some(number), event);
            }
            self.entries.push(Entry::Record(number, record));
        }
        self.handle.writer().push(self.entries.drain(..));
    }

    /// Adds an event to the last run, after its end.
    pub fn append(&mut self, now: f64, event: Event) {
        let Some(standing) = self.run.as_ref().map(|run| run.summary.standing.clone()) else {
            return self.outside(event);
        };
        let event = Event { time_s: self.time(now), ..event };
        self.records(&standing, [Record::Event(Box::new(event))].into_iter());
    }

    pub fn outside(&mut self, event: Event) {
        let entry = outside(event);
        if let Entry::Event(event) = &entry {
            self.announce(None, event);
        }
        self.handle.writer().push([entry]);
    }

    fn announce(&mut self, run: Option<i64>, event: &Event) {
        let news = Alarm { run, event: event.clone() };
        if event.raised {
            self.alarms.drain(..self.alarms.len().saturating_sub(MOST_ALARMS - 1));
            self.alarms.push(news.clone());
        }
        let summary = self.run.as_ref().filter(|_| run.is_some()).map(|run| &run.summary);
        if let Some(kind) = herald::kind(event, summary) {
            self.outlet.tell(Tidings(kind, event.clone(), summary.cloned()));
        }
        let _ = self.log.try_send(news);
    }

    pub fn acknowledge(&mut self) {
        self.alarms.clear();
        self.handle.writer().push([Entry::Acknowledge]);
    }

    /// The alarms that the disk's health calls for. Each is raised once, until its cause has gone.
    pub fn disk(&mut self, health: &Health) -> Vec<Event> {
        let alarm = |cause, message| Event::new(0.0, "alarm", message).because(cause);
        // Some room must come back first, or a disk at the threshold would ring for ever.
        let threshold = if self.told[1] { LOW_DISK + LOW_DISK / 5 } else { LOW_DISK };
        let troubles = [
            health
                .failure
                .as_ref()
                .map(|why| alarm("storage", format!("The record cannot be written: {why}."))),
            health.free.filter(|free| *free < threshold).map(|free| {
                alarm("low-disk", format!("Only {} are free on the disk; make room.", bytes(free)))
            }),
            (health.log > LONG_LOG).then(|| {
                let message = format!(
                    "The database's log has grown to {}; close the program that holds it open.",
                    bytes(health.log)
                );
                alarm("reader", message)
            }),
        ];
        let new = |(told, trouble): (&mut bool, Option<Event>)| {
            let known = std::mem::replace(told, trouble.is_some());
            trouble.filter(|_| !known)
        };
        let mut events: Vec<Event> = self.told.iter_mut().zip(troubles).filter_map(new).collect();
        if health.dropped > self.dropped && health.failure.is_none() {
            let lost = health.dropped - std::mem::replace(&mut self.dropped, health.dropped);
            let message =
                format!("{lost} samples were lost, with no room on the disk or in memory.");
            events.push(Event::new(0.0, "gap", message).because("storage"));
        }
        events
    }
}
