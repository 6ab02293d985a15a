//! Delivery in the background: a thread for each recipient, so that a dead one delays no other.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use super::{Alert, Route, heartbeat};
use crate::rig::alerts::Alerts;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// An alert beyond these is reported as failed, and so stays in the outbox.
const MOST_WAITING: usize = 1000;

/// How one attempt went.
#[derive(Clone, Debug, PartialEq)]
pub struct Delivery {
    pub id: i64,
    pub recipient: String,
    pub result: Result<(), String>,
}

type Report = Arc<dyn Fn(Delivery) + Send + Sync>;

pub struct Courier {
    trays: Vec<Arc<Tray>>,
    report: Report,
    alive: Arc<AtomicBool>,
}

/// What waits for one recipient.
struct Tray {
    recipient: String,
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Not tried yet: these go first, and at once.
    new: VecDeque<Alert>,
    failed: VecDeque<Alert>,
    in_flight: bool,
    /// Before the next retry.
    pause: Duration,
    closed: bool,
}

impl Queue {
    fn len(&self) -> usize {
        self.new.len() + self.failed.len() + usize::from(self.in_flight)
    }

    fn settle(&mut self, alert: Alert, delivered: bool) {
        self.in_flight = false;
        if delivered {
            // The recipient is back, and gets what it missed in order.
            self.pause = Duration::ZERO;
            self.failed.make_contiguous().sort_by_key(|alert| alert.id);
        } else {
            // At the back, so that an alert that is always refused holds up no other.
            self.pause = (self.pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            self.failed.push_back(alert);
        }
    }
}

impl Tray {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Queue) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    fn wait(&self, most: Duration, until: impl Fn(&Queue) -> bool) -> MutexGuard<'_, Queue> {
        let waited = self.changed.wait_timeout_while(self.lock(), most, |queue| !until(queue));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Waits for the next alert that is due; none once the courier is gone.
    fn next(&self) -> Option<Alert> {
        loop {
            let pause = self.lock().pause;
            let due = |q: &Queue| !q.new.is_empty() || (q.pause.is_zero() && !q.failed.is_empty());
            let most = if pause.is_zero() { LONGEST_PAUSE } else { pause };
            let mut queue = self.wait(most, |queue| queue.closed || due(queue));
            if queue.closed {
                return None;
            }
            if let Some(alert) = queue.new.pop_front().or_else(|| queue.failed.pop_front()) {
                queue.in_flight = true;
                return Some(alert);
            }
        }
    }

    fn work(&self, route: &Route, report: &Report) {
        while let Some(alert) = self.next() {
            let result = route.deliver(&alert);
            let delivered = result.is_ok();
            // Reported first, so that whoever drains has heard of it.
            report(Delivery { id: alert.id, recipient: self.recipient.clone(), result });
            self.change(|queue| queue.settle(alert, delivered));
        }
    }
}

impl Courier {
    /// `report` is called after every attempt.
    pub fn start(alerts: &Alerts, report: impl Fn(Delivery) + Send + Sync + 'static) -> Self {
        let report: Report = Arc::new(report);
        let open = |route: Route| {
            let recipient = route.name.clone();
            let tray =
                Arc::new(Tray { recipient, queue: Mutex::default(), changed: Condvar::new() });
            let (shared, report) = (tray.clone(), report.clone());
            spawn("alert", move || shared.work(&route, &report)).then_some(tray)
        };
        let trays = Route::all(alerts).into_iter().filter_map(open).collect();
        let alive = Arc::new(AtomicBool::new(false));
        if alerts.heartbeat.is_some() {
            let (alerts, alive) = (alerts.clone(), Arc::downgrade(&alive));
            spawn("heartbeat", move || heartbeat::keep(&alerts, &alive));
        }
        Self { trays, report, alive }
    }

    /// Never blocks. An alert that cannot be queued is reported as failed at once.
    pub fn send(&self, recipient: &str, alert: Alert) {
        let id = alert.id;
        let fault = match self.trays.iter().find(|tray| tray.recipient == recipient) {
            None => "this recipient is no longer in the rig file",
            Some(tray) if tray.lock().len() >= MOST_WAITING => "too many alerts wait for it",
            Some(tray) => return tray.change(|queue| queue.new.push_back(alert)),
        };
        (self.report)(Delivery { id, recipient: recipient.to_owned(), result: Err(fault.into()) });
    }

    /// A sign of life. The heartbeat's address is called only while these keep coming.
    pub fn alive(&self) {
        self.alive.store(true, Ordering::Relaxed);
    }

    /// Retries at once, and waits until everything is delivered or the time is up.
    pub fn drain(&self, timeout: Duration) {
        let start = Instant::now();
        for tray in &self.trays {
            tray.change(|queue| queue.pause = Duration::ZERO);
        }
        for tray in &self.trays {
            drop(tray.wait(timeout.saturating_sub(start.elapsed()), |queue| queue.len() == 0));
        }
    }
}

impl Drop for Courier {
    /// The threads are not joined: one may be waiting for a dead server.
    fn drop(&mut self) {
        for tray in &self.trays {
            tray.change(|queue| queue.closed = true);
        }
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> bool {
    let started = thread::Builder::new().name(name.into()).spawn(work);
    started.inspect_err(|error| tracing::error!("cannot start the {name} thread: {error}")).is_ok()
}
