//! The loop's timing, and its last resort.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{atomic::Ordering, mpsc},
    time::{Duration, Instant},
};

use super::{Plant, orders::Errand, supervisor::Supervisor};

/// Seconds between polls while no run is going, and between renewals of the status.
const IDLE_POLL: f64 = 0.1;
const HOUSEKEEPING: f64 = 0.1;
/// The longest sleep, so that a slow poll keeps no command waiting.
const LONGEST_SLEEP: f64 = 0.2;

/// Says through `ready` whether the rig is ours, and polls it until the daemon closes.
pub fn run<P: Plant>(
    plant: impl FnOnce() -> Result<P, String>,
    mut supervisor: Supervisor,
    inbox: &mpsc::Receiver<Errand>,
    ready: &mpsc::Sender<Result<(), String>>,
) {
    let plant = plant().and_then(|mut plant| {
        let first = plant.exchange(None).err();
        match first.into_iter().chain(plant.troubles()).find(|miss| miss.busy) {
            Some(taken) => Err(taken.message),
            None => Ok(plant),
        }
    });
    let Ok(mut plant) = plant.map_err(|message| ready.send(Err(message))) else { return };
    // Virtual time never sleeps, and would starve the machine.
    if !plant.is_virtual() {
        crate::link::take_precedence();
    }
    let turns = || {
        supervisor.poll(&mut plant);
        supervisor.keep_house(&plant);
        let _ = ready.send(Ok(()));
        turn(&mut plant, &mut supervisor, inbox);
    };
    if catch_unwind(AssertUnwindSafe(turns)).is_err() {
        supervisor.collapse(&mut plant);
    }
    supervisor.leave(&mut plant);
}

fn turn(plant: &mut impl Plant, supervisor: &mut Supervisor, inbox: &mpsc::Receiver<Errand>) {
    let handle = supervisor.clerk.handle.clone();
    let (rig, virtual_time) = (handle.rig(), plant.is_virtual());
    let poll = if virtual_time { rig.nominal_poll() } else { rig.poll.unwrap_or(0.0) };
    let (mut due, mut kept) = (plant.now(), Instant::now());
    for turn in 0u64.. {
        while let Ok(errand) = inbox.try_recv() {
            supervisor.obey(errand, plant);
        }
        if !supervisor.goes_on(plant) {
            return;
        }
        // The safe mode does not wait for its turn.
        if supervisor.is_urgent() && !virtual_time {
            due = plant.now();
        }
        let far = due - plant.now() > LONGEST_SLEEP;
        plant.wait_until(if far { plant.now() + LONGEST_SLEEP } else { due });
        if plant.replay().is_some() {
            supervisor.poll(plant);
            handle.writer().keep_pace();
        } else if !far {
            supervisor.poll(plant);
            let period = if supervisor.is_idle() { poll.max(IDLE_POLL) } else { poll };
            // After a delay the missed polls are left out, so there is no burst to catch up.
            let missed = if period > 0.0 { ((plant.now() - due) / period).floor() } else { 0.0 };
            due += period * missed.max(1.0);
        }
        if virtual_time && supervisor.is_idle() {
            std::thread::sleep(Duration::from_millis(5));
        } else if virtual_time && turn % 256 != 0 {
            continue;
        } else if virtual_time {
            handle.writer().keep_pace();
        }
        handle.0.beats.fetch_add(1, Ordering::Relaxed);
        if !supervisor.is_urgent() && kept.elapsed().as_secs_f64() >= 0.95 * HOUSEKEEPING {
            kept = Instant::now();
            supervisor.keep_house(plant);
        }
    }
}
