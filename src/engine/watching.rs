//! What is checked on every sample, in the order in which causes take precedence.

use super::{
    Engine, Event, Outcome, ending::Ending, interlocks::When, journal::sentence, run::Phase,
    scan::Pulse,
};
use crate::{
    detect::{Finding, Rule},
    programme::{Action, Kind},
    rig::Sample,
    units::Time,
};

/// Trips that a break itself can set off before its evidence is complete.
const SYMPTOMS: [&str; 4] = ["limit", "following-error", "pressure-loss", "sensor-fault"];
/// A hole in the samples shorter than this is jitter.
const SHORTEST_GAP: f64 = 0.25;
/// Values that are old for less than this come from a slow scan, not from a stopped one.
const SLOW_SCAN: f64 = 0.125;

impl Engine {
    fn watchdog(&self) -> f64 {
        self.rig.handshake.as_ref().map_or(f64::INFINITY, |handshake| handshake.watchdog)
    }

    /// A poll has failed.
    pub fn missed(&mut self, now: f64) {
        // No time-out is this long: the poll failed because the computer stood still.
        if now - self.now.max(self.failed) > self.watchdog() + 5.0 {
            self.check_silence(now);
        }
        self.failed = now;
        self.check_silence(now);
    }

    /// Interrupts the run if the PLC has had time to go safe by itself. Call it before each poll
    /// too, so that no old demand goes out after a stall.
    pub fn check_silence(&mut self, now: f64) {
        let reports = self.interlocks.watchdog_tripped(self.senses.flags).is_some();
        let silence = now - self.now;
        // Where no flag would tell that the watchdog has just tripped, it is assumed a little early.
        if silence <= self.watchdog() * if reports { 1.0 } else { 0.9 } || self.is_done() {
            return;
        }
        let lost = self.failed > self.now;
        // The run ends when the PLC went safe, which is after the link was lost.
        let waited = silence.min(self.watchdog());
        self.now += waited;
        self.journal.standing.lost_s += waited;
        self.halt(if lost {
            Ending::new(
                Outcome::Interrupted,
                "link-lost",
                "The link to the PLC was lost; check the cable and the PLC.",
            )
        } else {
            let message =
                format!("The computer stood still for {}; keep it from sleeping.", Time(silence));
            Ending::new(Outcome::Interrupted, "stalled", message)
        });
        self.finish();
        self.report();
    }

    /// Books the time since the last sample, and gives how much of it the programme may have.
    pub(super) fn account(&mut self, now: f64) -> f64 {
        let (elapsed, poll) = (now - self.now, self.rig.nominal_poll());
        let (failed, paused) = (self.failed > self.now, self.is_paused());
        // At `poll = "max"` on a slow wire, a poll takes whatever the wire needs.
        let usual = (3.0 * poll.max(self.pace)).max(0.05);
        let longest = if self.rig.poll.is_some() { usual } else { SHORTEST_GAP };
        if !failed {
            self.pace += (elapsed.min(SHORTEST_GAP) - self.pace) / 8.0;
        }
        let time = if elapsed <= longest && !failed { elapsed } else { poll.min(elapsed) };
        if time < elapsed {
            self.watch.gap();
            if !failed && elapsed > SHORTEST_GAP {
                let message =
                    format!("No sample for {}: the computer or the PLC was slow.", Time(elapsed));
                self.journal.event(Event::new(now, "gap", message).because("stalled"));
            }
        }
        let stuck = self.is_stuck(now);
        let standing = &mut self.journal.standing;
        match self.phase {
            _ if paused => standing.paused_s += elapsed,
            Phase::Recovering(_) => standing.lost_s += elapsed,
            _ if stuck => standing.lost_s += elapsed,
            _ => standing.lost_s += elapsed - time,
        }
        self.now = now;
        time
    }

    /// Whether the PLC's values have been old for so long that the programme must wait.
    pub(super) fn is_stuck(&self, now: f64) -> bool {
        self.stale.is_some_and(|since| now - since > SLOW_SCAN)
    }

    /// Whether the sample is a measurement. Old values are neither recorded nor judged.
    pub(super) fn is_fresh(&mut self, sample: &Sample) -> bool {
        if self.interlocks.emergency_stop(sample.flags) {
            let message = "The emergency stop was pressed; find out why before the rig is reset.";
            self.trip(Ending::new(Outcome::Tripped, "emergency-stop", message));
        }
        let pulse = self.scan.observe(self.now, sample.scan);
        // After an outage the next demand would put the whole load back, so one sign is enough.
        if sample.restarted || self.scan.has_fallen() && self.now - self.failed < SHORTEST_GAP {
            self.halt(restarted());
        }
        match pulse {
            Pulse::Alive | Pulse::Stale => {}
            Pulse::Frozen => {
                let message = "The PLC's scan counter stands still; check its program, and that the rig is unloaded.";
                self.trip(Ending::new(Outcome::Tripped, "plc-frozen", message));
            }
            Pulse::Restarted => self.halt(restarted()),
        }
        if matches!(pulse, Pulse::Stale | Pulse::Frozen) {
            self.stale.get_or_insert(self.now);
            return false;
        }
        let stuck = self.is_stuck(self.now);
        if let Some(since) = self.stale.take().filter(|_| stuck) {
            self.watch.gap();
            let message = format!("The PLC sent old values for {}.", Time(self.now - since));
            self.journal.event(Event::new(self.now, "gap", message).because("plc-frozen"));
        }
        true
    }

    pub(super) fn watch_over(&mut self, sample: &Sample) {
        let open = self.watch_flags();
        if let Some((event, fatal)) = self.presence.observe(self.now, sample, &mut self.watch) {
            if fatal {
                self.unload(Ending::new(Outcome::Interrupted, "link-lost", &event.message));
            }
            self.journal.event(event);
        }
        let mut findings = std::mem::take(&mut self.findings);
        self.watch.observe(self.now, &self.senses.raw, &self.drive.commanded, &mut findings);
        for mut finding in findings.drain(..) {
            if let Finding::Fracture(evidence) = &mut finding {
                let step = self.course.step(&self.programme);
                evidence.cycling_over =
                    !step.is_some_and(|step| matches!(step.kind, Kind::Cycle(_)));
            }
            self.judge(&finding, open.as_deref());
        }
        self.findings = findings;
        if !self.is_safe() {
            self.watch_limits();
        }
    }

    /// Gives what is wrong with an interlock that has not been open for long enough to trip.
    fn watch_flags(&mut self) -> Option<String> {
        let flags = self.senses.flags;
        if self.interlocks.watchdog_tripped(flags) == Some(true)
            && !matches!(self.phase, Phase::Arming(..))
        {
            self.halt(match () {
                () if self.scan.has_fallen() => restarted(),
                () if self.now - self.failed < self.watchdog() => {
                    let message = "The link to the PLC was down long enough for its watchdog; check the cable.";
                    Ending::new(Outcome::Interrupted, "link-lost", message)
                }
                () => {
                    let message = "The PLC's watchdog tripped; check the link and the computer's load.";
                    Ending::new(Outcome::Interrupted, "watchdog", message)
                }
            });
        }
        let (heated, dry) = (self.setpoints.heated, self.thermal.expects_dry(self.now));
        let applies = |when| when == When::Always || when == When::Heated && heated || dry;
        let (problem, lasted) = self.interlocks.observe(flags, applies)?;
        let message = format!("{}; {}", problem.message, problem.help);
        if lasted {
            self.trip(Ending::new(Outcome::Tripped, "interlock", &message));
        }
        Some(message)
    }

    fn judge(&mut self, finding: &Finding, open: Option<&str>) {
        match finding {
            Finding::Fracture(evidence) => {
                let standing = &self.journal.standing;
                let symptom = standing.cause.as_deref().is_some_and(|cause| {
                    // A PLC may stop its pumps at a break; no venting makes the stroke jump on.
                    SYMPTOMS.contains(&cause) || cause == "interlock" && evidence.rule == Rule::Jump
                });
                // Venting can look like anything, so a break counts only if it began under load.
                if !self.is_safe() || symptom && evidence.time_s <= self.decided {
                    self.journal.finding(self.now, finding);
                    self.halt(Ending {
                        outcome: Outcome::Fractured,
                        cause: None,
                        message: sentence(&evidence.to_string()),
                    });
                }
            }
            // A rig that drops its load for an interlock has no fault of its own.
            Finding::Fault { fault, message } => self.trip(match open {
                Some(interlock) => Ending::new(Outcome::Tripped, "interlock", interlock),
                None => Ending::new(Outcome::Tripped, fault.cause(), message),
            }),
            _ if self.is_safe() => {}
            Finding::Warning(_) | Finding::Glitch(_) => self.journal.finding(self.now, finding),
        }
    }

    fn watch_limits(&mut self) {
        let Some((action, passed)) = self.guards.observe(&self.rig, self.now, &self.senses) else {
            return;
        };
        let message = sentence(&passed);
        if action != Action::Abort {
            self.journal.event(Event::new(self.now, "alarm", &message).because("limit"));
        }
        match action {
            Action::Warn => {}
            Action::Pause => self.pause.limit = Some(passed),
            Action::Stop => self.unload(Ending::new(Outcome::Stopped, "limit", message)),
            Action::Abort => self.trip(Ending::new(Outcome::Tripped, "limit", message)),
        }
    }
}

fn restarted() -> Ending {
    Ending::new(Outcome::Interrupted, "plc-restart", "The PLC restarted; check its power supply.")
}
