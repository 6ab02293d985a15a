//! `run`, `demo` and `record`: one run, watched from the terminal.

use std::{
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::Duration,
};

use super::{
    Choice, Operator,
    display::{self, Display},
    session::{self, CtrlC},
};
use crate::{
    cli::{Common, Failure, print, print_json, tell},
    daemon::{self, Daemon, Handle, Plant, Request, Role, Script, Virtual, Wire},
    engine::{Outcome, State},
    input::{Refusal, Source},
    programme::{Bundle, Programme},
    rig::Rig,
    server::Page,
    sim::{Fault, Timed},
    store::{DATABASE, Origin, Reader},
};

const DEMO: &str = include_str!("../../../config/demo.toml");
/// When, in the demo, somebody pauses the test at the rig's panel, and lets it go on.
const DEMO_PAUSE: [(f64, bool); 2] = [(21.0, false), (27.0, true)];

#[derive(clap::Args)]
pub struct Run {
    #[command(flatten)]
    programme: Choice,
    /// Use the simulated rig
    #[arg(long)]
    sim: bool,
    /// With --sim, run in virtual time
    #[arg(long, requires = "sim")]
    fast: bool,
    /// With --sim, a fault so many seconds into the run, such as 30:break; may be given again
    #[arg(long, requires = "sim", value_name = "SECONDS:FAULT")]
    fault: Vec<Timed>,
    #[command(flatten)]
    operator: Operator,
}

#[derive(clap::Args)]
pub struct Demo {
    /// Run in virtual time
    #[arg(long)]
    fast: bool,
    /// Keep the page and the simulated rig going afterwards, until Ctrl-C
    #[arg(long)]
    stay: bool,
}

pub fn run(args: &Run, common: &Common) -> Result<(), Failure> {
    let rig = Arc::new(if args.sim { common.rig_or_rp5()? } else { common.rig()? });
    let programme = Programme::build(args.programme.read()?, &rig)?;
    args.fault.iter().try_for_each(|timed| timed.check(&rig))?;
    let on_the_wire = |timed: &Timed| matches!(timed.fault, Fault::Wire(_) | Fault::Absent(_));
    if args.fast && args.fault.iter().any(on_the_wire) {
        return Err(Refusal::new(
            "in virtual time there is no wire to have this fault",
            "leave out --fast",
        )
        .into());
    }
    let script = Script::new(args.fault.iter().map(|timed| (timed.time, timed.fault.clone())));
    let (setup, options, own) = (daemon::setup_for(&rig, &programme), common.link(), rig.clone());
    let place = (rig, common.data());
    let daemon = match (args.sim, args.fast) {
        (true, true) => drive(place, move || Ok(Virtual::new(&own, setup, script))),
        (true, false) => drive(place, move || Wire::simulated(own, setup, options, script)),
        (false, _) => drive(place, move || Wire::new(&own, options)),
    }?;
    let operator = daemon::user(args.operator.name.as_deref());
    attend(daemon, Some(programme.bundle), &operator, common, None)
}

pub fn demo(args: &Demo, common: &Common) -> Result<(), Failure> {
    let rig = Arc::new(Rig::rp5()?);
    let bundle = Bundle { programme: Source::new("demo.toml", DEMO), ..Bundle::default() };
    let script =
        Script::new(DEMO_PAUSE.map(|(time, on)| (time, Fault::Flag("running".into(), on))));
    let (own, options) = (rig.clone(), common.link());
    // A lab's real records are no place for it, unless they are named.
    let data = common.data.clone().unwrap_or_else(|| "piperig-data".into());
    let setup = daemon::setup_for(&rig, &Programme::build(bundle.clone(), &rig)?);
    let daemon = match args.fast {
        true => drive((rig, data), move || Ok(Virtual::new(&own, setup, script))),
        false => drive((rig, data), move || Wire::simulated(own, setup, options, script)),
    }?;
    tell("A simulated RP 5 answers on a pseudo-terminal. In about a minute it pulls, twists and");
    tell("heats a pipe, is paused at its panel, and pulls on until the pipe breaks.\n");
    let operator = daemon::user(None);
    let (page, link) = Page::private(&daemon.handle, &operator)?;
    tell(format_args!("Watch it, and take part, at {link}"));
    tell(if args.stay { "" } else { "The page ends with the run; `demo --stay` keeps it.\n" });
    attend(daemon, Some(bundle), &operator, common, Some((page, args.stay)))
}

pub fn record(operator: &Operator, common: &Common) -> Result<(), Failure> {
    let (rig, operator) = (Arc::new(common.rig()?), daemon::user(operator.name.as_deref()));
    let (own, options) = (rig.clone(), common.link());
    let role = Role::Listen { operator: operator.clone(), many: false };
    let daemon =
        session::open((rig, common.data()), role, CtrlC::Stops, move || Wire::new(&own, options))?;
    attend(daemon, None, &operator, common, None)
}

fn drive<P: Plant>(
    place: (Arc<Rig>, PathBuf),
    plant: impl FnOnce() -> Result<P, String> + Send + 'static,
) -> Result<Daemon, Failure> {
    session::open(place, Role::Drive, CtrlC::Stops, plant)
}

/// Starts the programme, if there is one, and shows the run until it has ended. A page comes
/// with whether to stay on for it.
fn attend(
    daemon: Daemon,
    bundle: Option<Bundle>,
    operator: &str,
    common: &Common,
    page: Option<(Page, bool)>,
) -> Result<(), Failure> {
    let handle = daemon.handle.clone();
    let driving = bundle.is_some();
    if let Some(bundle) = bundle {
        match handle.request(Request::Start(bundle), operator) {
            Ok(reply) => reply.warnings.iter().for_each(|w| tell(format_args!("warning: {w}"))),
            Err(denial) => {
                // The refusal matters more than a failure to record it.
                let _ = session::close(daemon);
                return Err(denial.into());
            }
        }
        answer_prompts(&handle, operator)?;
    }
    let mut display = Display::new();
    while !daemon.has_ended() && (!driving || handle.status().is_busy()) {
        daemon
            .news
            .recv_timeout(Duration::from_millis(100))
            .iter()
            .for_each(|news| display.event(news));
        display.status(&handle.status());
    }
    daemon.news.try_iter().for_each(|news| display.event(&news));
    drop(display);
    match page {
        Some((_, true)) => stay(&daemon),
        Some((page, false)) => page.linger(),
        None => {}
    }
    let (run, closed) = (handle.begun(), session::close(daemon));
    let help = "check the cable and the rig file; `piperig probe` names the likely cause";
    let run = run
        .ok_or_else(|| Failure::new("nothing was recorded, since the PLC never answered", help))?;
    conclude(handle.data(), run, common.json, closed)
}

/// Shows the events of whatever is done from the page, until Ctrl-C.
fn stay(daemon: &Daemon) {
    if !daemon.has_ended() {
        tell("\nThe page stays, and can start further tests. Ctrl-C ends it.");
    }
    while !daemon.has_ended() {
        if let Ok(news) = daemon.news.recv_timeout(Duration::from_millis(100)) {
            Display::new().event(&news);
        }
    }
}

/// At a terminal, Enter answers a step that waits for the operator.
fn answer_prompts(handle: &Handle, operator: &str) -> io::Result<()> {
    // Reading a terminal from the background would stop the whole process, poll loop and all.
    let stdin = io::stdin();
    if !stdin.is_terminal()
        || rustix::termios::tcgetpgrp(&stdin).ok() != Some(rustix::process::getpgrp())
    {
        return Ok(());
    }
    let (handle, operator) = (handle.clone(), operator.to_owned());
    let listen = move || {
        for _ in io::stdin().lines().map_while(Result::ok) {
            if handle.status().progress.as_ref().is_some_and(|p| p.pause.as_deref() == Some("wait"))
                && let Err(denial) = handle.request(Request::Resume, &operator)
            {
                tell(denial);
            }
        }
    };
    thread::Builder::new().name("keyboard".into()).spawn(listen).map(drop)
}

fn conclude(
    data: &Path,
    mut run: crate::store::Summary,
    json: bool,
    closed: Result<(), Failure>,
) -> Result<(), Failure> {
    match &closed {
        // The database has the last word on how many samples it holds.
        Ok(()) => run = Reader::open(data)?.run(run.run)?.summary,
        Err(Failure::Reported) => {}
        Err(failure) => tell(format_args!("error: {failure}")),
    }
    // A terminal that has gone away changes nothing about how the run ended.
    let _ = if json {
        print_json(&run)
    } else {
        let next = match (run.standing.state, run.origin) {
            (State::Interrupted, Origin::Programme) if !run.simulated => {
                "To go on: `piperig serve`, then `piperig resume`.".into()
            }
            _ => format!("For a report: piperig report {} --output report.pdf", run.run),
        };
        print(format_args!(
            "\n{}\nRecord: {}\n{next}",
            display::summary(&run),
            data.join(DATABASE).display()
        ))
    };
    match run.standing.outcome {
        Some(Outcome::Completed | Outcome::Fractured) if closed.is_ok() => Ok(()),
        _ => Err(Failure::Reported),
    }
}
