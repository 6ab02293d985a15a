use super::*;

#[test]
fn a_pause_freezes_the_setpoints_and_stores_a_sample_in_ten_seconds() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    let frozen = trial.until(3.0).set(Axis::Force);
    trial.inject("running=false").until(603.0);
    assert_eq!((trial.set(Axis::Force), trial.standing().state), (frozen, State::Paused));
    let stored = trial.times.iter().filter(|time| **time > 5.0).count();
    assert!((59..=63).contains(&stored), "{stored}");
    trial.inject("running=true").until(604.0);
    assert!((trial.set(Axis::Force).unwrap() - frozen.unwrap() - 0.2e6).abs() < 1e4);
    assert!((trial.standing().paused_s - 600.0).abs() < 0.1);
    assert_eq!((trial.count("paused"), trial.count("resumed")), (1, 1));
}

#[test]
fn a_hold_is_not_a_pause() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    trial.until(100.0);
    assert!(trial.times.len() >= 4999 && trial.count("paused") == 0);
}

#[test]
fn a_break_in_a_pause_keeps_the_thirty_seconds_before_it() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    trial.until(10.0).inject("running=false").until(100.0);
    assert_eq!(trial.inject("break").finish(), "fractured");
    trial.times.sort_by(f64::total_cmp);
    let around: Vec<f64> =
        trial.times.iter().copied().filter(|t| (69.9..102.1).contains(t)).collect();
    assert!(
        around.len() > 1600
            && around.windows(2).all(|pair| (pair[1] - pair[0] - 0.02).abs() < 1e-6)
    );
    assert_eq!(trial.standing().samples, trial.times.len() as u64);
}

#[test]
fn a_long_pause_under_load_raises_an_alarm_or_unloads() {
    let mut told = Trial::new(&[RAMP, HOLD], "");
    told.until(10.0).command(Command::Pause).until(1805.0);
    assert!(told.alarms().is_empty());
    assert_eq!(told.until(4000.0).alarms(), ["long-pause"]);

    let mut unloaded =
        Trial::new(&[RAMP, HOLD], "pause = { alarm_after = \"1 min\", unload = true }");
    assert_eq!(unloaded.until(10.0).inject("running=false").finish(), "interrupted (long-pause)");
}

#[test]
fn a_step_waits_for_the_operator_and_another_ends_on_its_condition() {
    let wait = r#"{ kind = "wait", message = "Look" }"#;
    let pull = r#"{ kind = "ramp", stroke = "9 mm", rate = "0.2 mm/s", until = { force = { above = "1.5 MN" } } }"#;
    let mut trial = Trial::new(&[RAMP, wait, pull, HOLD], "");
    trial.until(60.0);
    assert!(trial.events.iter().any(|e| e.kind == "paused" && e.message.contains("Look")));
    assert!((trial.measured(Axis::Force) - 1.5e6).abs() < 2e4);
    assert_eq!(trial.run.engine.progress().step.unwrap(), "4");
}

#[test]
fn only_time_within_its_band_counts_towards_a_hold() {
    let hold = r#"{ kind = "hold", time = "20 s", within = { force = "20 kN" } }"#;
    let mut trial = Trial::new(&[RAMP, hold], "");
    trial.until(4.7).inject("stuck-valves").until(40.0);
    assert_eq!(trial.run.engine.progress().activity, Activity::Waiting);
    assert_eq!(trial.inject("clear").finish(), "completed");
    assert!(trial.now() > 65.0);
}

#[test]
fn a_hold_that_is_only_now_and_then_within_its_band_raises_one_alarm() {
    let mut overdue = pause::Overdue::default();
    let rung = (1..200_000).filter(|poll| overdue.observe_mostly(poll % 100 != 0, 0.02, 600.0));
    assert_eq!(rung.count(), 1);
}
