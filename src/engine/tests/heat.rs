use super::*;

pub fn thermal(fall: &str) -> [String; 2] {
    [
        r#"{ kind = "ramp", force = "200 kN", temperature = "60 C", time = "30 s" }"#.into(),
        format!(
            r#"{{ kind = "cycle", stroke = "locked", temperature = {{ min = "60 C", max = "250 C" }}, wave = "trapezoid", rise = "60 s", dwell_high = "20 s", fall = "{fall}", dwell_low = "5 s", cycles = 2 }}"#
        ),
    ]
}

/// Each stage that a run passed through, with the time that it began.
fn stages(trial: &mut Trial) -> Vec<(&'static str, f64)> {
    let mut stages = Vec::new();
    while trial.poll() {
        let stage = ["flood", "spray", "heater"].into_iter().find(|name| trial.output(name));
        stages.push((stage.unwrap_or("drain"), trial.now()));
        if let Some(set) = trial.set(Axis::Temperature) {
            assert!((trial.measured(Axis::Temperature) - set).abs() < 17.0, "at {}", trial.now());
        }
    }
    stages.dedup_by_key(|(stage, _)| *stage);
    stages
}

#[test]
fn cooling_goes_from_spray_to_flood_to_drain_without_chatter() {
    let [warm, cycle] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, &cycle], "");
    let stages = stages(&mut trial);
    let names: Vec<&str> = stages.iter().map(|stage| stage.0).collect();
    assert_eq!(names[..5], ["drain", "heater", "drain", "spray", "flood"]);
    // The flood is ten times too strong for this curve, so it comes in bursts; nothing else does.
    let starts = |name| names.iter().filter(|stage| **stage == name).count();
    assert!(starts("heater") == 2 && starts("drain") == 5 && starts("flood") <= 12, "{stages:?}");
    for pair in stages[1..stages.len() - 1].windows(2) {
        let least = match pair[0].0 {
            "drain" => 1.99,
            "flood" => 0.5,
            _ => 4.99,
        };
        assert!(pair[1].1 - pair[0].1 > least, "{stages:?}");
        assert!(pair[1].0 != "heater" || pair[0].0 == "drain");
    }
    assert_eq!((trial.finish().as_str(), trial.standing().cycles), ("completed", 2));
}

#[test]
fn the_flood_pump_stays_off_while_the_spray_is_enough() {
    let [warm, cycle] = thermal("20 min");
    let stages = stages(&mut Trial::new(&[&warm, &cycle], ""));
    assert!(
        stages.iter().any(|s| s.0 == "spray") && stages.iter().all(|s| s.0 != "flood"),
        "{stages:?}"
    );
}

#[test]
fn the_clock_waits_for_the_drain_and_raises_an_alarm_in_the_end() {
    let [warm, cycle] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, &cycle], "thermal = { alarm_after = \"2 min\" }");
    trial.until(130.0).inject("jacket_drained=false").until(600.0);
    assert!(
        trial.set(Axis::Temperature).unwrap() < 70.0
            && !trial.output("heater")
            && trial.output("drain")
    );
    assert_eq!(trial.alarms(), ["waiting"]);
    assert_eq!(trial.inject("clear").finish(), "completed");
}

#[test]
fn a_hot_run_ends_unloaded_and_says_that_the_specimen_is_hot() {
    let [warm, cycle] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, &cycle], "");
    assert!(trial.until(100.0).measured(Axis::Force) < -150e3);
    assert_eq!(trial.command(Command::Stop).finish(), "stopped");
    assert!(trial.measured(Axis::Force).abs() < 5e3);
    assert!(trial.standing().message.as_ref().unwrap().contains("still hot"));
}

#[test]
fn thermal_force_is_held_to_the_mounts_limit() {
    let mut rig = Rig::rp5().unwrap();
    rig.mounts[1].force = Some(205e3);
    let [warm, cycle] = thermal("60 s");
    let programme = programme(&rig, &[&warm.replace("200 kN", "0 kN"), &cycle], "").unwrap();
    let mut trial = Trial::on(rig, programme, |setup| setup);
    assert_eq!(trial.finish(), "tripped (limit)");
    assert!(trial.standing().message.as_ref().unwrap().contains("mount"));
}

#[test]
fn a_sine_without_dwells_meets_its_valleys() {
    let sine = r#"{ kind = "cycle", temperature = { min = "100 C", max = "300 C" }, period = "10 min", cycles = 3 }"#;
    let mut trial = Trial::new(&[sine], "");
    assert_eq!((trial.finish().as_str(), trial.standing().valid_cycles), ("completed", 3));
}

#[test]
fn a_small_lag_does_not_hide_a_thermocouple_that_has_come_off() {
    let [warm, _] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, HOLD], "thermal = { lag = \"6 K\" }");
    assert_eq!(trial.inject("heater-dead").finish(), "tripped (heating-fault)");
}

#[test]
fn a_broken_thermocouple_does_not_hide_that_the_specimen_is_hot() {
    let [warm, cycle] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, &cycle], "");
    trial.until(100.0).inject("sensor-open:temperature").finish();
    assert!(trial.standing().message.as_ref().unwrap().contains("still hot: 250"));
}
