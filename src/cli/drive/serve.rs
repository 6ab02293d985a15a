//! `serve`: the daemon, and its log.

use std::{io, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use tracing_subscriber::{layer::SubscriberExt, util::SubscriberInitExt};

use super::session::{self, CtrlC};
use crate::{
    cli::{Common, Failure},
    daemon::{self, News, Role, Script, Wire},
    input::Refusal,
    server::{self, Origin, Page},
    sim::Setup,
};

#[derive(clap::Args)]
pub struct Args {
    /// Use the simulated rig, with a fresh specimen for each run
    #[arg(long)]
    sim: bool,
    /// Only listen, and never write: one run for each specimen
    #[arg(long)]
    record: bool,
    /// Where to serve the page; off loopback, viewing needs a login too [default: 127.0.0.1:8350]
    #[arg(long, value_name = "ADDR", value_parser = server::address, env = "PIPERIG_LISTEN")]
    listen: Option<SocketAddr>,
    /// Another address that browsers may use for the page, such as a proxy's
    /// https://rig.example.org; viewing then needs a login. May be given again
    #[arg(long, value_name = "URL", env = "PIPERIG_ORIGIN", value_delimiter = ',')]
    origin: Vec<Origin>,
    /// The programmes that the page offers [default: `programmes` in the data folder, which
    /// starts with the examples]
    #[arg(long, value_name = "DIR")]
    programmes: Option<PathBuf>,
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let rig = Arc::new(if args.sim { common.rig_or_rp5()? } else { common.rig()? });
    let role = match args.record || rig.handshake.is_none() {
        true => Role::Listen { operator: daemon::user(None), many: true },
        false => Role::Drive,
    };
    let (own, options, sim) = (rig.clone(), common.link(), args.sim);
    let plant = move || match sim {
        true => Wire::simulated(own, Setup::default(), options, Script::default()),
        false => Wire::new(&own, options),
    };
    if let Some(folder) = args.programmes.as_ref().filter(|folder| !folder.is_dir()) {
        let message = format!("{} is not a folder", folder.display());
        return Err(Refusal::new(message, "make it, or leave --programmes out").into());
    }
    start_log();
    let listener = server::bind(args.listen)?;
    let daemon = session::open((rig.clone(), common.data()), role, CtrlC::Interrupts, plant)?;
    let options =
        server::Options { programmes: args.programmes.clone(), origins: args.origin.clone() };
    let page = Page::start(listener, &daemon.handle, options)?;
    daemon::notify(&daemon.handle)?;
    tracing::info!("the page is at {}", page.url());
    if !page.has_operators() {
        tracing::info!("commands from the page need a login: `piperig operator add NAME`");
    }
    tracing::info!("serving {} from {}", rig.name, daemon.handle.data().display());
    daemon::rig_warnings(&rig).iter().for_each(|warning| tracing::warn!("{warning}"));
    while !daemon.has_ended() {
        daemon.news.recv_timeout(Duration::from_millis(200)).iter().for_each(log);
    }
    daemon.news.try_iter().for_each(|news| log(&news));
    session::close(daemon)
}

/// To the journal under systemd, and else to standard error.
fn start_log() {
    let journal =
        std::env::var_os("JOURNAL_STREAM").filter(|_| std::os::unix::process::parent_id() == 1);
    let journal = journal.and_then(|_| tracing_journald::layer().ok());
    let plain = tracing_subscriber::fmt::layer()
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(io::stderr);
    let plain = journal.is_none().then_some(plain);
    let level = tracing_subscriber::filter::LevelFilter::INFO;
    let _ = tracing_subscriber::registry().with(level).with(journal).with(plain).try_init();
}

fn log(News { run, event }: &News) {
    let (kind, cause, by) = (&event.kind, event.cause.as_deref(), event.operator.as_deref());
    let message = event.message.replace(char::is_control, " ");
    if event.raised || kind == "link-lost" {
        tracing::warn!(run, cause, by, "{kind}: {message}");
    } else {
        tracing::info!(run, cause, by, "{kind}: {message}");
    }
}
