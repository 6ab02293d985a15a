//! A daemon in this process: its start, its signals and its end.

use std::{path::PathBuf, sync::Arc, thread};

use signal_hook::{consts::*, iterator::Signals};

use crate::{
    cli::{Failure, tell},
    daemon::{self, Daemon, Handle, Plant, Role},
    rig::Rig,
};

/// What Ctrl-C does to a run. SIGTERM always leaves it to be resumed.
#[derive(Clone, Copy, PartialEq)]
pub enum CtrlC {
    Stops,
    Interrupts,
}

pub fn open<P: Plant>(
    (rig, data): (Arc<Rig>, PathBuf),
    role: Role,
    ctrl_c: CtrlC,
    plant: impl FnOnce() -> Result<P, String> + Send + 'static,
) -> Result<Daemon, Failure> {
    // A closed terminal, Ctrl-Z and a file size limit would each end or freeze the poll loop.
    let signals = Signals::new([SIGINT, SIGTERM, SIGQUIT, SIGHUP, SIGTSTP, SIGXFSZ])?;
    let daemon = Daemon::start(rig, data, role, plant)?;
    daemon.guard_against_panics();
    let handle = daemon.handle.clone();
    thread::Builder::new().name("signals".into()).spawn(move || obey(signals, &handle, ctrl_c))?;
    Ok(daemon)
}

fn obey(mut signals: Signals, handle: &Handle, ctrl_c: CtrlC) {
    let (user, mut asked) = (daemon::user(None), false);
    for signal in signals.forever().filter(|signal| [SIGINT, SIGTERM, SIGQUIT].contains(signal)) {
        if signal == SIGQUIT || signal == SIGINT && asked {
            handle.vent(&user);
        } else if signal == SIGINT && ctrl_c == CtrlC::Stops {
            handle.stop(&user);
        }
        asked = true;
        handle.shut_down("shutdown", "piperig was shut down.".into());
    }
}

pub fn close(daemon: Daemon) -> Result<(), Failure> {
    let handle = daemon.handle.clone();
    if let Some(failure) = &handle.status().storage.failure {
        tell(format_args!(
            "Waiting up to a minute for the disk; make room now. It says: {failure}"
        ));
    }
    if !daemon.close() {
        let help = "what was stored before is whole; make room on the disk, or mend it";
        return Err(Failure::new("the last of the record could not be written", help));
    }
    if handle.closing() == Some("crash") { Err(Failure::Reported) } else { Ok(()) }
}
