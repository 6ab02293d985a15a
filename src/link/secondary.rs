//! The devices beside the PLC. Each is polled at its own rate, and the poll loop only ever meets it
//! at its letter box.

use std::{
    io,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use super::{LinkError, bus::Bus, clock, now, station::Station};
use crate::rig::{Demand, Mode, Rig, Sample};

/// The longest wait, in seconds, before a device that keeps failing is tried again.
const LONGEST_BACKOFF: f64 = 3.0;

/// What passes between the poll loop and one device.
#[derive(Default)]
pub struct Letters {
    pub device: usize,
    demand: Option<Demand>,
    demanded_at: f64,
    /// The demand is not to wait for the next poll.
    hurry: bool,
    /// The demand that the device has confirmed.
    pub held: Option<Demand>,
    /// Its channels and flags, with the time at which they are overdue.
    pub reading: Option<(Sample, f64)>,
    pub failure: Option<LinkError>,
}

#[derive(Clone, Default)]
pub struct LetterBox(Arc<Mutex<Letters>>);

impl LetterBox {
    pub fn open(&self) -> MutexGuard<'_, Letters> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_safe(demand: Option<&Demand>) -> bool {
    demand.is_some_and(|demand| demand.mode == Mode::Safe)
}

impl Letters {
    /// Leaves a demand, and tells whether it is one to hurry for.
    pub fn post(&mut self, demand: Option<&Demand>) -> bool {
        let was_safe = is_safe(self.demand.as_ref());
        // A safe value stays on its way until it has arrived.
        if demand.is_some() || !was_safe || self.held == self.demand {
            self.hurry |= is_safe(demand) && !was_safe;
            self.demand = demand.cloned();
            self.demanded_at = now();
        }
        self.hurry
    }

    /// Has a demand written now, whether or not the device seems to hold it.
    pub fn insist(&mut self, demand: &Demand) {
        self.post(Some(demand));
        self.hurry = true;
    }
}

pub struct Secondary {
    rig: Arc<Rig>,
    station: Station,
    pub letters: LetterBox,
    period: f64,
    /// Seconds after which a reading is overdue.
    shelf_life: f64,
    /// Seconds that its longest exchange holds the line.
    pub turn: f64,
    due: f64,
    failures: u32,
    shares_line: bool,
}

impl Secondary {
    /// `line` lists all the devices on its line.
    pub fn new(rig: &Arc<Rig>, index: usize, line: &[usize]) -> Self {
        let station = Station::new(rig, index);
        let device = &station.device;
        let exchanges = station.plan.exchanges(device);
        let times = || exchanges.iter().map(|&bytes| device.exchange_time(bytes));
        let period = device.poll.unwrap_or(rig.nominal_poll());
        let waits: f64 = line.iter().map(|&other| rig.devices[other].timeout).sum();
        let gap = if line.contains(&0) { rig.nominal_poll() } else { 0.0 };
        // A poll may need a marker and a write beside its regular exchanges.
        let longest = times().sum::<f64>() + (exchanges.len() + 2) as f64 * gap + 2.0 * waits;
        Self {
            rig: Arc::clone(rig),
            letters: LetterBox(Arc::new(Mutex::new(Letters {
                device: index,
                ..Letters::default()
            }))),
            period,
            shelf_life: 2.0 * period + longest,
            turn: times().fold(device.exchange_time(16), f64::max),
            due: 0.0,
            failures: 0,
            shares_line: line.len() > 1,
            station,
        }
    }

    /// When it next wants the line.
    pub fn due(&self) -> f64 {
        if self.letters.open().hurry { 0.0 } else { self.due }
    }

    /// Makes one request.
    pub fn step(&mut self, bus: &mut Bus) {
        self.begin_if_needed();
        let result = self.station.step(bus);
        if result.is_ok() && self.station.is_under_way() {
            return;
        }
        let mut letters = self.letters.open();
        letters.held = self.station.demand.clone().filter(|_| self.station.writes.are_held());
        letters.reading = result.is_ok().then(|| {
            let counts = vec![None; self.rig.channels.len()];
            let mut sample = Sample { counts, ..Sample::default() };
            let time = self.station.fill(&mut sample).unwrap_or_else(now);
            (sample, time + self.shelf_life)
        });
        self.failures = if result.is_ok() { 0 } else { self.failures.saturating_add(1) };
        letters.failure = result.err();
        // Every try at an absent device takes the line from its neighbours.
        let most = if self.shares_line { LONGEST_BACKOFF } else { 0.25 };
        self.due = match self.failures {
            0 if is_safe(letters.demand.as_ref()) && letters.held != letters.demand => now(),
            0 => (self.due + self.period).max(now()),
            failures => now() + (0.05 * f64::from(failures).powi(2)).min(most),
        };
    }

    fn begin_if_needed(&mut self) {
        let mut letters = self.letters.open();
        // The watchdog that the device lacks, for a poll loop that has stuck.
        let watchdog = self.rig.handshake.as_ref().map_or(f64::INFINITY, |h| h.watchdog);
        if letters.demand.is_some() && now() - letters.demanded_at > 2.0 * watchdog.max(1.0) {
            letters.post(Some(&Demand::safe(&self.rig)));
        }
        let hurry = std::mem::take(&mut letters.hurry);
        let superseded =
            self.station.demand != letters.demand && (hurry || letters.demand.is_none());
        if !self.station.is_under_way() || superseded {
            if hurry {
                self.station.writes.forget();
            }
            self.station.begin(letters.demand.as_ref());
            self.due = if now() - self.due > self.period { now() } else { self.due.min(now()) };
        }
    }
}

/// The thread of a line on which the PLC is not.
pub struct Worker {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(mut bus: Bus, mut devices: Vec<Secondary>) -> io::Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let thread = thread::Builder::new().name("line".into()).spawn(move || {
            clock::sharpen();
            // Until the first exchange has said what to write.
            thread::park();
            while let Some(next) =
                most_due(&mut devices).filter(|_| !stopped.load(Ordering::Relaxed))
            {
                match next.due() - now() {
                    wait if wait > 0.0 => thread::park_timeout(Duration::from_secs_f64(wait)),
                    _ => next.step(&mut bus),
                }
            }
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }

    pub fn wake(&self) {
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.wake();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

pub fn most_due(devices: &mut [Secondary]) -> Option<&mut Secondary> {
    devices.iter_mut().min_by(|a, b| a.due().total_cmp(&b.due()))
}
