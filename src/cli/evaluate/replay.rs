//! `piperig replay`

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::Reading;
use crate::{
    analysis::Selection,
    cli::{Common, Failure, print_json, tell, wire::Places},
    input::Refusal,
    link::{now, sleep_until},
    replay::{Gauge, Player, Position, Stage},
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
        Some(own) if common.config.is_none() => own.clone(),
        _ => common.rig_or_rp5()?,
    };
    let (stage, spans) = (Stage::new(&subject, &rig)?, args.selection.spans(&subject)?);
    if !stage.at_rest().is_empty() {
        tell(format_args!(
            "Not in the record, and so shown at rest: {}",
            stage.at_rest().join(", ")
        ));
    }
    let (name, summary) = (subject.name(), subject.run.summary.clone());
    let ends = (spans.ends().0, spans.ends().1.min(summary.standing.duration_s));
    let player = Player::new(subject, stage, spans, args.speed, args.repeat)?;
    let gauge = player.gauge();
    if gauge.read().samples == 0 && gauge.read().failure.is_none() {
        return Err(
            Refusal::new("there are no samples to play", "choose another run or range").into()
        );
    }
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let server = Server::start(&rig, player, args.places.endpoints(&rig))
        .map_err(|error| Failure::new(error, "choose a path, port or address that is free"))?;
    let places: Vec<String> = server.addresses().iter().map(Address::to_string).collect();
    let mark = if summary.simulated { " (simulated)" } else { "" };
    tell(format_args!("Replaying {name}{mark} as {} on {}", rig.name, places.join(" and ")));
    tell("It starts at the first request. Ctrl-C stops.");
    let position = follow(&gauge, ends, &stop)?;
    if common.json {
        let Position { samples, time, ended, .. } = position;
        let simulated = summary.simulated;
        return print_json(
            &serde_json::json!({ "samples": samples, "time_s": time, "ended": ended, "simulated": simulated }),
        );
    }
    tell(format_args!("Played {} samples, up to {}.", position.samples, Time(position.time)));
    Ok(())
}

/// Shows the position until the replay ends or is stopped.
fn follow(gauge: &Gauge, (from, to): (f64, f64), stop: &AtomicBool) -> Result<Position, Failure> {
    let style = ProgressStyle::with_template("{wide_bar} {msg}");
    let bar =
        ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut over = f64::INFINITY;
    loop {
        let position = gauge.read();
        if let Some(failure) = position.failure {
            return Err(Failure::Failed(failure));
        }
        if position.begun && position.ended {
            over = over.min(now() + LINGER);
        }
        if stop.load(Ordering::Relaxed) || now() >= over {
            return Ok(position);
        }
        bar.set_position((1000.0 * (position.time - from) / (to - from)) as u64);
        bar.set_message(format!("{} of {}", Time(position.time), Time(to)));
        sleep_until(now() + 0.05);
    }
}
