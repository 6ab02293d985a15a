//! The daemon's threads and a real SQLite file, on a simulated rig in virtual time.

use std::{
    path::Path,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use super::{plant::Miss, *};
use crate::{
    engine::{Event, State},
    input::Source,
    programme::Bundle,
    rig::{Demand, Mode, Sample},
    sim::Setup,
    store::{Health, Summary},
};

const PROGRAMME: &str = r#"
mount = "bearing"
specimen = { id = "T" }
step = [{ kind = "cycle", force = { min = "0 MN", max = "1 MN" }, period = "4 s", cycles = 30 }]
"#;

/// A rig whose link is down, or whose poll panics, at stated times after the first demand.
#[derive(Default)]
struct Troubles {
    outages: Vec<(f64, f64)>,
    panic_at: Option<f64>,
    faults: Vec<(f64, &'static str)>,
}

struct Flaky {
    rig: Virtual,
    troubles: Troubles,
    start: Option<f64>,
    written: Arc<Mutex<Vec<Mode>>>,
}

impl Plant for Flaky {
    fn now(&self) -> f64 {
        self.rig.now()
    }
    fn wait_until(&mut self, time: f64) {
        self.rig.wait_until(time);
    }
    fn exchange(&mut self, demand: Option<&Demand>) -> Result<Sample, Miss> {
        self.start = self.start.or(demand.map(|_| self.now()));
        let time = self.start.map_or(-1.0, |start| self.now() - start);
        assert!(self.troubles.panic_at.take_if(|at| time > *at).is_none(), "on purpose");
        if self.troubles.outages.iter().any(|(from, to)| (*from..*to).contains(&time)) {
            return Err(Miss { message: "cut".into(), busy: false });
        }
        self.written.lock().unwrap().extend(demand.map(|demand| demand.mode));
        self.rig.exchange(demand)
    }
    fn is_simulated(&self) -> bool {
        true
    }
    fn is_virtual(&self) -> bool {
        true
    }
}

fn start(data: &Path, programme: &str, troubles: Troubles) -> (Daemon, Arc<Mutex<Vec<Mode>>>) {
    let (rig, written) = (Arc::new(Rig::rp5().unwrap()), Arc::new(Mutex::new(Vec::new())));
    let script =
        Script::new(troubles.faults.iter().map(|(time, fault)| (*time, fault.parse().unwrap())));
    let plant = Flaky {
        rig: Virtual::new(&rig, Setup::default(), script),
        troubles,
        start: None,
        written: written.clone(),
    };
    let daemon = Daemon::start(rig, data.into(), Role::Drive, move || Ok(plant)).unwrap();
    let bundle = Bundle { programme: Source::new("test", programme), ..Bundle::default() };
    daemon.handle.request(Request::Start(bundle), "Tester").unwrap();
    (daemon, written)
}

fn end(daemon: Daemon) -> (Summary, Vec<Event>) {
    let data = daemon.handle.data().to_owned();
    let settled = |status: &Status| !status.is_busy() && status.link.connected;
    while !settled(&daemon.handle.status()) && !daemon.has_ended() {
        thread::sleep(Duration::from_millis(5));
    }
    assert!(daemon.close());
    let reader = Reader::open(&data).unwrap();
    (reader.find("last").unwrap().summary, reader.events(1).unwrap())
}

fn run(more: &str, troubles: Troubles) -> (Summary, Vec<String>) {
    let data = tempfile::tempdir().unwrap();
    let (daemon, written) = start(data.path(), &format!("{PROGRAMME}{more}"), troubles);
    let (run, events) = end(daemon);
    assert_eq!(written.lock().unwrap().last(), Some(&Mode::Safe));
    let told = events
        .into_iter()
        .filter(|event| !["started", "step", "unloading", "recovery"].contains(&&*event.kind));
    (run, told.map(|event| event.kind).collect())
}

fn outages(outages: &[(f64, f64)]) -> Troubles {
    Troubles { outages: outages.into(), ..Troubles::default() }
}

const AUTO: &str = "auto_resume = { within = \"20 s\", tries = 2 }";

#[test]
fn a_short_outage_is_one_pair_of_events_and_the_test_goes_on() {
    let (run, events) = run("", outages(&[(10.0, 10.6)]));
    assert_eq!((run.standing.verdict().as_str(), run.standing.cycles), ("completed", 30));
    assert_eq!(events, ["link-lost", "link-restored", "finished"]);
}

#[test]
fn stray_failures_are_counted_and_are_no_flood() {
    let strays: Vec<_> =
        (0..200).map(|i| 10.0 + f64::from(i) * 0.1).map(|t| (t, t + 0.021)).collect();
    let (run, events) = run("", outages(&strays));
    assert_eq!(run.standing.verdict(), "completed");
    assert_eq!(events, ["gap", "gap", "gap", "finished"]);
}

#[test]
fn a_long_outage_interrupts_and_the_returning_link_applies_no_load() {
    let (run, events) = run("", outages(&[(10.0, 14.0)]));
    assert_eq!(run.standing.verdict(), "interrupted (link-lost)");
    assert_eq!(events, ["link-lost", "interrupted", "link-restored"]);
}

#[test]
fn a_programme_can_resume_by_itself_within_its_time_and_tries() {
    let (twice, _) = run(AUTO, outages(&[(10.0, 14.0), (60.0, 64.0)]));
    assert_eq!((twice.standing.verdict().as_str(), twice.standing.cycles), ("completed", 30));
    let (thrice, _) = run(AUTO, outages(&[(10.0, 14.0), (60.0, 64.0), (110.0, 114.0)]));
    assert_eq!(thrice.standing.state, State::Interrupted);
    let (late, _) = run(AUTO, outages(&[(10.0, 35.0)]));
    assert_eq!(late.standing.state, State::Interrupted);
}

#[test]
fn no_run_resumes_by_itself_after_an_emergency_stop() {
    let faults = vec![(12.0, "emergency_stop=true"), (14.3, "clear")];
    let (run, events) = run(AUTO, Troubles { faults, ..outages(&[(10.0, 14.0)]) });
    assert_eq!(run.standing.state, State::Interrupted);
    assert!(!events.contains(&"resumed".into()), "{events:?}");
}

#[test]
fn no_run_resumes_by_itself_out_of_a_pause() {
    let faults = vec![(8.0, "running=false"), (12.0, "clear")];
    let (run, events) = run(AUTO, Troubles { faults, ..outages(&[(10.0, 14.0)]) });
    assert_eq!(run.standing.state, State::Interrupted);
    assert!(events.contains(&"alarm".into()) && !events.contains(&"resumed".into()), "{events:?}");
}

#[test]
fn a_run_that_resumes_by_itself_waits_for_the_jacket_to_drain() {
    let data = tempfile::tempdir().unwrap();
    let heated =
        PROGRAMME.replace("period", r#"temperature = { min = "20 C", max = "22 C" }, period"#);
    let faults = vec![(12.0, "jacket_drained=false"), (20.0, "clear")];
    let troubles = Troubles { faults, ..outages(&[(10.0, 14.0)]) };
    let (run, _) = end(start(data.path(), &(heated + AUTO), troubles).0);
    assert_eq!(run.standing.verdict(), "completed");
}

#[test]
fn a_panic_in_the_poll_loop_leaves_the_rig_safe_and_the_cause_recorded() {
    let (run, _) = run("", Troubles { panic_at: Some(10.0), ..Troubles::default() });
    assert_eq!(run.standing.verdict(), "interrupted (crash)");
}

#[test]
fn a_panic_in_any_other_thread_unloads_the_rig() {
    // The hook is the whole process's, so this test runs in a process of its own.
    if std::env::var_os("PIPERIG_TEST_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone
            .arg("a_panic_in_any_other_thread")
            .env("PIPERIG_TEST_ALONE", "1")
            .output()
            .unwrap();
        return assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
    let data = tempfile::tempdir().unwrap();
    let (daemon, written) =
        start(data.path(), &PROGRAMME.replace("= 30", "= 3000000"), Troubles::default());
    daemon.guard_against_panics();
    assert!(thread::spawn(|| panic!("on purpose")).join().is_err());
    assert_eq!(end(daemon).0.standing.verdict(), "interrupted (crash)");
    assert_eq!(written.lock().unwrap().last(), Some(&Mode::Safe));
}

#[test]
fn a_low_disk_raises_one_alarm_until_there_is_room_again() {
    let data = tempfile::tempdir().unwrap();
    let (daemon, _) = start(data.path(), PROGRAMME, Troubles::default());
    let (log, reader) = (std::sync::mpsc::sync_channel(1).0, Reader::open(data.path()).unwrap());
    let mut clerk =
        clerk::Clerk::new(daemon.handle.clone(), daemon.herald.outlet(), log, &reader).unwrap();
    let alarms = [900, 400, 510, 300, 900, 400].map(|megabytes| {
        clerk.disk(&Health { free: Some(megabytes * 1_000_000), ..Health::default() }).len()
    });
    assert_eq!(alarms, [0, 1, 0, 0, 0, 1]);
    end(daemon);
}

#[test]
fn a_step_of_the_wall_clock_moves_no_time_within_a_boot_and_none_back_after_it() {
    let data = tempfile::tempdir().unwrap();
    let (daemon, _) = start(data.path(), PROGRAMME, Troubles::default());
    let (log, reader) = (std::sync::mpsc::sync_channel(1).0, Reader::open(data.path()).unwrap());
    let mut clerk =
        clerk::Clerk::new(daemon.handle.clone(), daemon.herald.outlet(), log, &reader).unwrap();
    clerk.begin(crate::store::Run::default(), 1000.0);
    // As if the clock had been set back by years since the start.
    let run = clerk.run.as_mut().unwrap();
    (run.summary.started_utc, run.summary.standing.duration_s) =
        ("2099-03-29T00:59:00Z".into(), 50.0);
    assert_eq!(crate::store::utc(run.summary.moment(120.0)), "2099-03-29T01:01:00.000Z");
    assert_eq!(clerk.time(1080.0), 80.0);
    clerk.run.as_mut().unwrap().boot.0 = "an earlier boot".into();
    assert!((50.0..50.1).contains(&clerk.time(5.0)));
    end(daemon);
}
