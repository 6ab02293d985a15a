//! `piperig replay`

mod page;

use std::{
    fmt::Display,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::Reading;
use crate::{
    analysis::Selection,
    cli::{Common, Failure, print_json, tell, wire::Places},
    daemon::Replay,
    input::Refusal,
    link::{now, sleep_until},
    replay::{Gauge, Player, Position, Stage, page_rig},
    sim::{Address, Server},
    units::Time,
};

/// The last sample is served this long, so that a slow client sees it too.
const LINGER: f64 = 1.0;

#[derive(clap::Args)]
pub struct Args {
    /// A run's number, `last`, or a file
    #[arg(value_name = "RUN|FILE")]
    run: String,
    /// How many times faster than it ran; a file without a time has one row a second
    #[arg(long, default_value = "1", value_parser = speed)]
    speed: f64,
    /// Start again at the end
    #[arg(long = "loop")]
    repeat: bool,
    /// Where the page is served [default: a free port on loopback]
    #[arg(long, value_name = "ADDR", value_parser = crate::server::address)]
    #[arg(conflicts_with_all = ["pty", "port", "tcp"])]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    places: Places,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reading: Reading,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.trim_end_matches(['x', '×']).replace(',', ".").parse().ok();
    speed
        .filter(|speed: &f64| speed.is_finite() && *speed > 0.0)
        .ok_or("give a number above zero, such as 0.5 or 100")
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let mut subject = args.reading.open(&args.run, common)?;
    subject.progress = Box::new(drop);
    let rig = match &subject.rig {
        _ if !args.places.is_given() => page_rig(&subject)?,
        Some(own) if common.config.is_none() => own.clone(),
        _ => common.rig_or_rp5()?,
    };
    let (stage, spans) = (Stage::new(&subject, &rig)?, args.selection.spans(&subject)?);
    if !stage.at_rest().is_empty() {
        let resting = stage.at_rest().join(", ");
        tell(format_args!("Not in the record, and so shown at rest: {resting}"));
    }
    let (standing, simulated) = (&subject.run.summary.standing, subject.run.summary.simulated);
    let name = subject.name() + if simulated { " (simulated)" } else { "" };
    let ends = (spans.ends().0, spans.ends().1.min(standing.duration_s));
    let to_the_end = spans.contains(subject.fracture_time().unwrap_or(standing.duration_s));
    let ending = to_the_end.then(|| standing.clone());
    let player = Player::new(subject, stage, spans, args.speed, args.repeat)?;
    let progress = Progress::new(player.gauge(), ends);
    if progress.renew()?.samples == 0 {
        return Err(
            Refusal::new("there are no samples to play", "choose another run or range").into()
        );
    }
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    if args.places.is_given() {
        let server = Server::start(&rig, player, args.places.endpoints(&rig))
            .map_err(|error| Failure::new(error, "choose a path, port or address that is free"))?;
        let places: Vec<String> = server.addresses().iter().map(Address::to_string).collect();
        progress.say(format_args!("Replaying {name} as {} on {}", rig.name, places.join(" and ")));
        progress.say("It starts at the first request. Ctrl-C stops.");
        follow(&progress, &stop)?;
    } else {
        let replay = Replay { of: name, speed: args.speed, ending, ..Replay::default() };
        page::show((rig, player), replay, args.listen, &progress, &stop)?;
    }
    progress.bar.finish_and_clear();
    let Position { samples, time, ended, .. } = progress.gauge.read();
    if common.json {
        return print_json(&serde_json::json!({
            "samples": samples, "time_s": time, "ended": ended, "simulated": simulated,
        }));
    }
    tell(format_args!("Played {samples} samples, up to {}.", Time(time)));
    Ok(())
}

/// Waits until a replay as a PLC ends or is stopped.
fn follow(progress: &Progress, stop: &AtomicBool) -> Result<(), Failure> {
    let mut over = f64::INFINITY;
    while !stop.load(Ordering::Relaxed) && now() < over {
        let position = progress.renew()?;
        if position.begun && position.ended {
            over = over.min(now() + LINGER);
        }
        sleep_until(now() + 0.05);
    }
    Ok(())
}

/// How far the replay has got, on the terminal.
struct Progress {
    gauge: Gauge,
    ends: (f64, f64),
    bar: ProgressBar,
}

impl Progress {
    fn new(gauge: Gauge, ends: (f64, f64)) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { gauge, ends, bar: ProgressBar::new(1000).with_style(style) }
    }

    /// Fails if the record could not be read.
    fn renew(&self) -> Result<Position, Failure> {
        let (position, (from, to)) = (self.gauge.read(), self.ends);
        if let Some(failure) = position.failure {
            return Err(Failure::Failed(failure));
        }
        self.bar.set_position((1000.0 * (position.time - from) / (to - from)) as u64);
        self.bar.set_message(format!("{} of {}", Time(position.time), Time(to)));
        Ok(position)
    }

    fn say(&self, line: impl Display) {
        self.bar.suspend(|| tell(line));
    }
}
