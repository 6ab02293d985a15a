//! `piperig sim`

use std::{
    io,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver},
    },
    thread,
};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::Places;
use crate::{
    cli::{Common, Failure, print, print_json, tell},
    daemon::setup_for,
    input::{Refusal, suggest},
    link::{now, sleep_until},
    programme::Programme,
    rig::Rig,
    sim::{Address, Fault, Server, Setup, Simulator, Timed},
};

#[derive(clap::Args)]
#[command(after_help = format!("Faults, for --fault or typed while it runs:\n  {}", Fault::FORMS.join("\n  ")))]
pub struct Args {
    #[command(flatten)]
    places: Places,
    /// Fit this programme's specimen and mount
    #[arg(long, value_name = "FILE")]
    programme: Option<PathBuf>,
    /// The mount that is fitted [default: the programme's, or the first that takes torque]
    #[arg(long)]
    mount: Option<String>,
    /// The seed of the sensors' noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A fault so many seconds after the start, such as 30:break; may be given again
    #[arg(long, value_name = "SECONDS:FAULT")]
    fault: Vec<Timed>,
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let rig = common.rig_or_rp5()?;
    let setup = setup(args, &rig)?;
    args.fault.iter().try_for_each(|timed| timed.check(&rig))?;
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let mount = setup.mount(&rig).map(|mount| mount.name.clone());
    let server = Server::start(&rig, Simulator::new(&rig, setup), args.places.endpoints(&rig))
        .map_err(|error| Failure::new(error, "choose a path, port or address that is free"))?;
    let places: Vec<String> = server.addresses().iter().map(Address::to_string).collect();
    if common.json {
        print_json(&serde_json::json!({ "rig": rig.name, "mount": mount, "addresses": places }))?;
    } else {
        print(format_args!("Simulating {} on {}", rig.name, places.join(" and ")))?;
        if let Some(mount) = mount {
            tell(format_args!("The mount is `{mount}`; --mount fits another."));
        }
        tell("Type a fault, such as `break` or `running=false`, or `help`. Ctrl-C stops.");
    }

    let (began, typed, mut planned) = (now(), typed_lines(), args.fault.clone());
    while !stop.load(Ordering::Relaxed) {
        for line in typed.try_iter().filter(|line| !line.trim().is_empty()) {
            match line.trim().parse::<Timed>().and_then(|t| t.fault.check(&rig).map(|()| t)) {
                _ if line.trim() == "help" => tell(Fault::FORMS.join("\n")),
                Ok(timed) => planned.push(Timed { time: now() - began + timed.time, ..timed }),
                Err(error) => tell(error),
            }
        }
        for Timed { text, fault, .. } in planned.extract_if(.., |t| t.time <= now() - began) {
            server.inject(fault);
            tell(format_args!("{:.1} s: injected {text}", now() - began));
        }
        sleep_until(now() + 0.02);
    }
    Ok(())
}

fn setup(args: &Args, rig: &Rig) -> Result<Setup, Refusal> {
    let programme =
        args.programme.as_ref().map(|path| Programme::load(path, rig, &[])).transpose()?;
    let fitted = programme.map(|programme| setup_for(rig, &programme)).unwrap_or_default();
    let mut setup = Setup { seed: args.seed, ..fitted };
    if let Some(name) = &args.mount {
        let names = || rig.mounts.iter().map(|mount| mount.name.as_str());
        let unknown =
            || Refusal::new(format!("the rig has no mount `{name}`"), suggest(name, names()));
        setup.mount = Some(names().position(|known| known == name).ok_or_else(unknown)?);
    }
    Ok(setup)
}

/// The lines on standard input. Its end does not stop the simulator.
fn typed_lines() -> Receiver<String> {
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        loop {
            // A job in the background would be stopped for reading from its terminal.
            while rustix::termios::tcgetpgrp(io::stdin())
                .is_ok_and(|g| g != rustix::process::getpgrp())
            {
                sleep_until(now() + 0.5);
            }
            let mut line = String::new();
            if !matches!(io::stdin().read_line(&mut line), Ok(1..)) || sender.send(line).is_err() {
                return;
            }
        }
    });
    lines
}
