//! A run that only listens to a rig driven from its own panel. It has no demand to give.

use std::sync::Arc;

use super::{
    Activity, Event, HOT, Outcome, Progress, Record, Standing, State, Switches,
    guards::Guards,
    interlocks::Interlocks,
    journal::{Journal, sentence},
    meter::Meter,
    pause::Overdue,
    presence::Presence,
    scan::{Pulse, Scan},
    senses::Senses,
};
use crate::{
    detect::{
        self, Commanded, Crack, CrackWatch, CycleCounter, CycleFacts, Expectation, Finding,
        Stillness, Watch,
    },
    programme::{Axis, Guard, Keep},
    rig::{Rig, Sample},
    units::Time,
};

/// Seconds kept from before the first movement after a pause.
const LEAD: f64 = 5.0;
const LONG_PAUSE: f64 = 1800.0;

pub struct Listener {
    rig: Arc<Rig>,
    senses: Senses,
    journal: Journal,
    watch: Watch,
    crack: CrackWatch,
    guards: Guards,
    interlocks: Interlocks,
    presence: Presence,
    scan: Scan,
    stillness: Stillness,
    counter: CycleCounter,
    meter: Meter,
    long_pause: Overdue,
    findings: Vec<Finding>,
    /// A missing value for each of the rig's setpoints.
    setpoints: Vec<Option<f64>>,
    now: f64,
    failed: bool,
    /// The cause of the pause.
    paused: Option<&'static str>,
    /// Whether the emergency stop, and whether a frozen PLC, has been reported.
    stopped: bool,
    frozen: bool,
    /// When the specimen broke.
    pub broken_at: Option<f64>,
}

impl Listener {
    /// `zero` is the stroke from which the run counts.
    pub fn new(rig: Arc<Rig>, zero: f64, operator: &str) -> Self {
        let settings = detect::Settings::default();
        let needed = rig.roles.force.into_iter().collect();
        let guards: Vec<Guard> =
            rig.limits.iter().map(|l| Guard::standing(l.clone(), "the rig's limit")).collect();

        let mut listener = Self {
            senses: Senses::new(&rig),
            journal: Journal::new(&rig, Keep::All, Standing::default()),
            watch: Watch::new(&rig, Expectation { needed, ..Expectation::default() }, &settings),
            crack: CrackWatch::new(&settings),
            guards: Guards::new(&guards),
            interlocks: Interlocks::new(&rig, None),
            presence: Presence::new(&rig, None, &[], &[]),
            scan: Scan::default(),
            stillness: Stillness::new(&rig),
            counter: CycleCounter::new(&rig),
            meter: Meter::new(0.0),
            long_pause: Overdue::default(),
            findings: Vec::new(),
            setpoints: vec![None; rig.setpoints.len()],
            now: 0.0,
            failed: false,
            paused: None,
            stopped: false,
            frozen: false,
            broken_at: None,
            rig,
        };
        listener.senses.count_from(zero);
        listener.note(
            Event::new(0.0, "started", "Recording. Nothing is written to the rig.").by(operator),
        );
        listener
    }

    pub fn records(&mut self) -> (&Standing, std::vec::Drain<'_, Record>) {
        (&self.journal.standing, self.journal.records.drain(..))
    }

    pub fn standing(&self) -> &Standing {
        &self.journal.standing
    }

    pub fn note(&mut self, event: Event) {
        self.journal.event(event);
    }

    pub fn missed(&mut self) {
        self.failed = true;
        self.watch.gap();
    }

    fn alarm(&mut self, cause: &str, message: &str) {
        self.journal.event(Event::new(self.now, "alarm", sentence(message)).because(cause));
    }

    pub fn sample(&mut self, now: f64, sample: &Sample) {
        let elapsed = now - std::mem::replace(&mut self.now, now);
        let pulse = self.scan.observe(now, sample.scan);
        let stale = matches!(pulse, Pulse::Stale | Pulse::Frozen);
        if pulse == Pulse::Frozen && !self.frozen {
            self.alarm(
                "plc-frozen",
                "the PLC's scan counter stands still; nothing is recorded until it moves",
            );
        }
        self.frozen = stale && (self.frozen || pulse == Pulse::Frozen);
        let failed = std::mem::take(&mut self.failed);
        if !failed && elapsed > (3.0 * self.rig.nominal_poll()).max(1.0) {
            let message = format!("No sample for {}: the computer stood still.", Time(elapsed));
            self.journal.event(Event::new(now, "gap", message).because("stalled"));
            self.journal.standing.lost_s += elapsed;
            self.watch.gap();
        } else if failed || stale {
            self.journal.standing.lost_s += elapsed;
        } else if self.paused.is_some() {
            self.journal.standing.paused_s += elapsed;
        }
        if stale {
            self.watch.gap();
        } else {
            self.senses.update(&self.rig, sample);
            self.follow_pauses(elapsed);
            let (paused, flags) = (self.paused.is_some(), sample.flags);
            // The seconds after a break are kept, although the rig may be still by then.
            let paused = paused && self.broken_at.is_none_or(|time| now - time > LEAD);
            let switches = Switches { time: now, paused, flags, ..Switches::default() };
            self.journal.sample(sample, &self.senses, &self.setpoints, self.cycle(), switches);
            if !self.scan.repeats(sample) {
                self.watch_over(sample);
            }
            self.count();
        }
        let state = if self.paused.is_some() { State::Paused } else { State::Running };
        self.journal.report(now, state, || None);
    }

    /// Nobody says when cycling begins, so every sample belongs to the cycle that would end next.
    fn cycle(&self) -> u64 {
        self.journal.standing.cycles + 1
    }

    fn follow_pauses(&mut self, elapsed: f64) {
        let still = self.stillness.observe(self.now, &self.senses.raw);
        let paused = match self.interlocks.panel_paused(self.senses.flags) {
            Some(paused) => paused.then_some("panel"),
            None => still.then_some("still"),
        };
        match (std::mem::replace(&mut self.paused, paused), paused) {
            (None, Some(cause)) => {
                self.journal
                    .event(Event::new(self.now, "paused", self.progress().text).because(cause));
            }
            (Some(_), None) => {
                self.journal.recover(self.now - LEAD);
                self.journal.event(Event::new(self.now, "resumed", "The test goes on."));
            }
            _ => {}
        }
        let hot = self.senses.axes[Axis::Temperature].is_some_and(|now| now > HOT);
        if self.long_pause.observe(paused.is_some() && (hot || !still), elapsed, LONG_PAUSE) {
            let message =
                format!("the test has been paused under load or heat for {}", Time(LONG_PAUSE));
            self.alarm("long-pause", &message);
        }
    }

    fn watch_over(&mut self, sample: &Sample) {
        let stopped = self.interlocks.emergency_stop(sample.flags);
        if stopped && !self.stopped {
            self.alarm("emergency-stop", "the emergency stop was pressed");
        }
        self.stopped = stopped;
        if let Some((event, _)) = self.presence.observe(self.now, sample, &mut self.watch) {
            self.journal.event(event);
        }
        let commanded = Commanded { cycle: self.cycle(), ..Commanded::default() };
        self.watch.observe(self.now, &self.senses.raw, &commanded, &mut self.findings);
        for finding in self.findings.drain(..).filter(|_| !stopped) {
            self.journal.finding(self.now, &finding);
            if let Finding::Fracture(evidence) = finding {
                self.broken_at = Some(self.now);
                self.journal.standing.outcome = Some(Outcome::Fractured);
                self.journal.standing.message = Some(sentence(&evidence.to_string()));
                self.crack.restart();
            }
        }
        if let Some((_, passed)) = self.guards.observe(&self.rig, self.now, &self.senses) {
            self.alarm("limit", &passed);
        }
    }

    /// With no programme there is no tolerance, so every cycle counts as valid.
    fn count(&mut self) {
        self.meter.observe(&self.senses.axes);
        if !self.counter.observe(&self.senses.raw) {
            return;
        }
        let meter = std::mem::replace(&mut self.meter, Meter::new(self.now));
        let cycle = meter.cycle(self.cycle(), self.now, true, true);
        let facts = CycleFacts { peak_force: None, ..cycle.facts() };
        self.journal.cycle(cycle);
        if let Some(Crack::Warning(message) | Crack::End(message)) = self.crack.observe(&facts) {
            self.alarm("crack", &message);
        }
    }

    /// Ends a replay as its record ended: a file often stops before a listener could be sure.
    pub fn finish_as(&mut self, record: Option<&Standing>) {
        if let Some(Standing { outcome, cause, message, .. }) = record.cloned() {
            let own = &mut self.journal.standing;
            (own.outcome, own.cause, own.message) = (outcome, cause, message);
        }
        self.finish(None);
    }

    /// Ends the recording; with a cause and a message if nobody asked for that.
    pub fn finish(&mut self, interruption: Option<(&str, String)>) {
        let standing = &mut self.journal.standing;
        if standing.outcome.is_none() {
            let (cause, message) = interruption.unzip();
            standing.outcome =
                Some(if cause.is_some() { Outcome::Interrupted } else { Outcome::Completed });
            standing.cause = cause.map(str::to_owned);
            standing.message = message.or(Some("The recording was ended.".into()));
        }
        let state = standing.outcome.map_or(State::Finished, Outcome::state);
        let event = standing.last_event(self.now);
        self.journal.event(event);
        self.journal.report(self.now, state, || None);
    }

    pub fn progress(&self) -> Progress {
        let (activity, text) = match self.paused {
            Some("panel") => (Activity::Paused, "Paused at the rig's panel."),
            Some(_) => (Activity::Paused, "Paused: the rig is unloaded, cold and still."),
            None => (Activity::Recording, "Recording."),
        };
        let (pause, cycle) = (self.paused.map(str::to_owned), self.journal.standing.cycles);
        Progress { activity, text: text.into(), pause, cycle, ..Progress::default() }
    }
}
