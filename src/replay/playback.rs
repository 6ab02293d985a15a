//! A replay as the rig of a listening daemon, and so on the page.

use std::{
    fmt::Write,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use super::Player;
use crate::{
    analysis::Subject,
    daemon::{Miss, Plant, Replay},
    input::{Refusal, Source},
    link::{now, sleep_until},
    rig::{Demand, Rig, Sample},
    units::Dimension,
};

/// Seconds for which the end is shown before a loop starts again.
const BETWEEN_LAPS: f64 = 3.0;
/// The longest sleep, so that Ctrl-C is heard in slow motion too.
const NAP: f64 = 0.1;

/// Of a file's columns. The others are often sparse, and would pass for broken sensors.
const SHOWN: [&str; 10] = [
    "force",
    "load",
    "stress",
    "stroke",
    "travel",
    "strain",
    "extension",
    "torque",
    "twist",
    "temperature",
];

/// The rig that the page shows: the run's own, or one with a file's channels. It alerts nobody.
pub fn page_rig(subject: &Subject) -> Result<Rig, Refusal> {
    let rig = subject.rig.clone().map_or_else(|| rig_of_file(subject), Ok)?;
    Ok(Rig { alerts: Default::default(), ..rig })
}

/// The RP 5's registers would show nothing of a test at a few newtons.
fn rig_of_file(subject: &Subject) -> Result<Rig, Refusal> {
    let standing = &subject.run.summary.standing;
    let pace = (standing.duration_s / standing.samples.max(1) as f64).clamp(1e-3, 60.0);
    let mut text = format!("name = \"Another machine\"\npoll = \"{pace:.6} s\"\n");
    text += "[devices.file]\nhost = \"replay.invalid\"\n[channels]\n";
    let columns = subject.run.layout.columns.iter();
    let shown = columns.filter(|c| !c.terms.is_empty() && SHOWN.contains(&c.name.as_str()));
    for (index, column) in shown.enumerate() {
        let scale = match column.dimension {
            Dimension::Count => String::new(),
            other => format!(", scale = \"1 {}\"", other.display().0),
        };
        let (name, address) = (&column.name, 2 * index);
        let _ = writeln!(text, "{name} = {{ address = {address}, type = \"f32\"{scale} }}");
    }
    Rig::parse(&Source::new("replay", &text)).map_err(|_| {
        let message = format!("{} has no channel that the page could show", subject.name());
        Refusal::new(message, "name its columns with --force and --stroke")
    })
}

/// Hands over every sample, on the record's clock: the speed changes nothing that is detected.
pub struct Playback {
    player: Player,
    shown: Replay,
    /// The longest time between two samples that a listener does not take for a gap.
    longest: f64,
    /// When, on the computer's clock, the present sample was due.
    due: f64,
    /// Polls for which the first sample still stands; the daemon's first only tries the link.
    cued: u8,
    stop: Arc<AtomicBool>,
}

impl Playback {
    pub fn new(player: Player, shown: Replay, rig: &Rig, stop: Arc<AtomicBool>) -> Self {
        let longest = (2.9 * rig.nominal_poll()).max(0.9);
        Self { player, shown, longest, due: now(), cued: 2, stop }
    }

    fn wait(&mut self, seconds: f64) {
        // A computer that cannot keep up plays more slowly, and does not rush later.
        self.due = self.due.max(now() - NAP) + seconds;
        while self.due - now() > 1e-3 && !self.stop.load(Ordering::Relaxed) {
            sleep_until(self.due.min(now() + NAP));
        }
    }

    /// Moves on to the next sample. Through a pause's sparse samples the last one stands.
    fn step(&mut self) {
        let Some(next) = self.player.next.as_ref().map(|next| next.0) else {
            return sleep_until(now() + NAP);
        };
        let (clock, lap) = (self.player.clock, self.shown.ended);
        let until =
            if lap || next - clock <= self.longest { next } else { clock + self.longest / 2.0 };
        self.wait(if lap { BETWEEN_LAPS } else { (until - clock) / self.shown.speed });
        if self.stop.load(Ordering::Relaxed) {
            return sleep_until(now() + NAP);
        }
        self.player.clock = until;
        self.player.catch_up();
    }
}

impl Plant for Playback {
    fn now(&self) -> f64 {
        // To the daemon, a run that began at zero has no known beginning.
        1.0 + self.player.clock
    }

    fn wait_until(&mut self, _time: f64) {}

    fn exchange(&mut self, _demand: Option<&Demand>) -> Result<Sample, Miss> {
        match self.cued.checked_sub(1) {
            Some(left) => self.cued = left,
            None => self.step(),
        }
        let Player { sample, next, .. } = &self.player;
        self.shown.time_s = sample.time;
        self.shown.ended = self.cued == 0 && next.as_ref().is_none_or(|n| n.1.time <= sample.time);
        Ok(Sample { time: self.now(), ..sample.clone() })
    }

    /// Nothing that is saved from the page may pass for the record of a test.
    fn is_simulated(&self) -> bool {
        true
    }

    fn replay(&self) -> Option<&Replay> {
        Some(&self.shown)
    }
}
