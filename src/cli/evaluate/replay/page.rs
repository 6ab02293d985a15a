//! A replay on the page: a daemon that listens to it, with a data folder of its own.

use std::{
    io::{self, IsTerminal},
    net::{Ipv4Addr, SocketAddr},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use super::Progress;
use crate::{
    cli::Failure,
    daemon::{self, Daemon, Replay, Request, Role},
    link::now,
    replay::{Playback, Player},
    rig::Rig,
    server::{self, Options, Page},
};

/// Seconds for which a replay that a script began stays after its end, or after its last viewer.
const LINGER: f64 = 5.0;

pub fn show(
    (rig, player): (Rig, Player),
    replay: Replay,
    listen: Option<SocketAddr>,
    progress: &Progress,
    stop: &Arc<AtomicBool>,
) -> Result<(), Failure> {
    // The usual port is the daemon's, where a bookmark must never lead to a replay.
    let listener = server::bind(listen.or(Some((Ipv4Addr::LOCALHOST, 0).into())))?;
    let folder = tempfile::Builder::new().prefix("piperig-replay-").tempdir()?;
    let name = replay.of.clone();
    let (playback, operator) =
        (Playback::new(player, replay, &rig, stop.clone()), daemon::user(None));
    let role = Role::Listen { operator: operator.clone(), many: false };
    let daemon = Daemon::start(Arc::new(rig), folder.path().into(), role, move || Ok(playback))?;
    let shown = Page::start(listener, &daemon.handle, Options::default()).map_err(Failure::from);
    let shown = shown.and_then(|page| {
        progress.say(format_args!("Replaying {name} at {}", page.link(&operator)?));
        progress.say("Nothing is kept of it. Ctrl-C stops.");
        attend(&daemon, &page, progress, stop)
    });
    stop.store(true, Ordering::Relaxed);
    daemon.close();
    shown
}

fn attend(
    daemon: &Daemon,
    page: &Page,
    progress: &Progress,
    stop: &AtomicBool,
) -> Result<(), Failure> {
    let (handle, mut needed, mut oldest) = (&daemon.handle, now(), 1);
    while !stop.load(Ordering::Relaxed) && !daemon.has_ended() && now() < needed + LINGER {
        if let Ok(news) = daemon.news.recv_timeout(Duration::from_millis(100)) {
            progress.say(format_args!("{}: {}", news.event.kind, news.event.message));
        }
        if !progress.renew()?.ended || page.is_watched() || io::stderr().is_terminal() {
            needed = now();
        }
        // Each lap of a loop is a run, and a loop may go on for days.
        let lap = handle.status().run.as_ref().map_or(0, |run| run.run);
        if oldest + 1 < lap {
            handle.request(Request::Delete(oldest), "replay")?;
            oldest += 1;
        }
    }
    page.linger();
    Ok(())
}
