//! Readiness and the watchdog.

use std::{sync::atomic::Ordering, thread, time::Duration};

use sd_notify::NotifyState;

use super::Handle;

/// Asked for again and again while the rig unloads, however long its ramp is.
const MORE_TIME_US: u32 = 100_000_000;

/// Tells systemd that the daemon is ready, and from then on that its poll loop turns.
pub fn notify(handle: &Handle) -> std::io::Result<()> {
    if std::env::var_os("NOTIFY_SOCKET").is_none() {
        return Ok(());
    }
    // A notice that is lost only makes systemd act sooner.
    let send = |state: NotifyState| drop(sd_notify::notify(&[state]));
    send(NotifyState::Ready);
    let pause = sd_notify::watchdog_enabled().map_or(Duration::MAX, |limit| limit / 4);
    let handle = handle.clone();
    let feed = move || {
        let (mut seen, mut shown, mut stopping) = (0, String::new(), false);
        loop {
            let beats = handle.0.beats.load(Ordering::Relaxed);
            let turning = std::mem::replace(&mut seen, beats) != beats;
            if handle.closing().is_some() && !std::mem::replace(&mut stopping, true) {
                send(NotifyState::Stopping);
            }
            if turning {
                send(NotifyState::Watchdog);
            }
            if turning && stopping {
                send(NotifyState::ExtendTimeoutUsec(MORE_TIME_US));
            }
            let headline = handle.status().headline().replace('\n', " ");
            if headline != shown {
                send(NotifyState::Status(&headline));
                shown = headline;
            }
            thread::sleep(pause.min(Duration::from_secs(1)));
        }
    };
    thread::Builder::new().name("systemd".into()).spawn(feed).map(drop)
}
