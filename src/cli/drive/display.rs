//! A run as a terminal shows it.

use std::{
    io::{self, IsTerminal},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::{
    cli::{clock, local_time, tell},
    daemon::{News, Status},
    engine::{Progress, Standing},
    programme::Axis,
    store::Summary,
    units::Time,
};

const PLAIN_LINE_EVERY: Duration = Duration::from_secs(10);
const BAR_STEPS: u64 = 1000;

/// A live display at a terminal, and plain lines anywhere else.
pub struct Display {
    bar: Option<ProgressBar>,
    printed: Instant,
}

impl Display {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %\n{msg}").ok();
        let bar = style.map(|style| ProgressBar::new(BAR_STEPS).with_style(style));
        Self {
            bar: bar.filter(|bar| io::stderr().is_terminal() && !bar.is_hidden()),
            printed: Instant::now(),
        }
    }

    pub fn event(&self, News { run, event }: &News) {
        if event.kind == "command" {
            return;
        }
        let time = run.map_or(String::new(), |_| clock(event.time_s));
        let hint = match (event.kind.as_str(), event.cause.as_deref()) {
            ("paused", Some("wait")) => " [Enter, or `piperig resume`, goes on]",
            ("unloading", _) if self.bar.is_some() => " [a second Ctrl-C goes safe at once]",
            _ => "",
        };
        let line = format!("{time:>9}  {:<11} {}{hint}", event.kind, event.message);
        match &self.bar {
            Some(bar) => bar.println(line),
            None => tell(line),
        }
    }

    pub fn status(&mut self, status: &Status) {
        let (Some(run), Some(progress)) = (&status.run, &status.progress) else { return };
        if self.bar.is_none() && self.printed.elapsed() < PLAIN_LINE_EVERY {
            return;
        }
        let (place, loads) = (place(status, &run.standing, progress), loads(status));
        if let Some(bar) = &self.bar {
            let done = progress.remaining_s.map_or(0.0, |left| 1.0 - left / progress.planned_s);
            bar.set_position((done * BAR_STEPS as f64) as u64);
            let mark = if run.simulated { " (simulated)" } else { "" };
            bar.set_message(format!("Run {}{mark}: {}\n{place}\n{loads}", run.run, progress.text));
        } else {
            self.printed = Instant::now();
            tell(format_args!(
                "{:>9}  {:<11} {place}; {loads}",
                clock(run.standing.duration_s),
                run.standing.state.name()
            ));
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Step, cycle and time left.
pub fn place(status: &Status, standing: &Standing, progress: &Progress) -> String {
    let step = progress.step.as_ref().map(|step| format!("step {step} of {}", progress.steps));
    let cycle = match progress.planned_cycles {
        0 if progress.remaining_s.is_some() => None,
        0 => Some(format!("{} cycles", standing.cycles)),
        planned => {
            Some(format!("cycle {} of {planned}, {} valid", progress.cycle, standing.valid_cycles))
        }
    };
    let left = progress.remaining_s.zip(status.finish_utc.as_ref());
    let left = left
        .map(|(left, finish)| format!("{} left, until {}", Time(left.ceil()), local_time(finish)));
    [step, cycle, left].into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// Each axis, with its setpoint in brackets.
fn loads(status: &Status) -> String {
    let readings = Axis::ALL.into_iter().filter_map(|axis| status.channel(axis.name()));
    let texts = readings.map(|reading| {
        let decimals = if reading.name == "stroke" || reading.name == "torque" { 2 } else { 1 };
        let value = reading.value.map_or("–".into(), |value| format!("{value:.decimals$}"));
        let setpoint = reading.setpoint.map(|setpoint| format!(" (set {setpoint:.decimals$})"));
        format!("{value} {}{}", reading.unit, setpoint.unwrap_or_default())
    });
    texts.collect::<Vec<_>>().join(", ")
}

/// How a run stands, in a few lines.
pub fn summary(run: &Summary) -> String {
    let Standing { cycles, valid_cycles, samples, duration_s, paused_s, lost_s, .. } = run.standing;
    let mark = if run.simulated { " (simulated)" } else { "" };
    let message =
        run.standing.message.as_ref().map(|message| format!("\n{message}")).unwrap_or_default();
    let lost = if lost_s >= 1.0 { format!(", {} lost", Time(lost_s)) } else { String::new() };
    format!(
        "Run {}{mark}: {}{message}\n{} in all, {} paused{lost}; {cycles} cycles, {valid_cycles} valid; {samples} samples",
        run.run,
        run.standing.verdict(),
        Time(duration_s),
        Time(paused_s),
    )
}
