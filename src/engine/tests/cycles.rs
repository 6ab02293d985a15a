use super::*;

/// Fast enough for the simulator's loop to lag by a few per cent.
fn fast(more: &str) -> String {
    format!(
        r#"{{ kind = "cycle", force = {{ min = "0.5 MN", max = "0.6 MN" }}, period = "0.5 s", {more} }}"#
    )
}

#[test]
fn peak_control_meets_the_targets_within_ten_cycles_without_overshoot() {
    let mut plain = Trial::new(&[RAMP, &fast("cycles = 30")], "");
    assert_eq!(plain.finish(), "completed");
    assert!(plain.standing().cycles == 30 && plain.standing().valid_cycles < 3);

    let rig = Rig::rp5().unwrap();
    let programme =
        programme(&rig, &[RAMP, &fast("cycles = 30, peak_control = true"), HOLD], "").unwrap();
    let mut trial = Trial::on(rig, programme, |setup| Setup { noise: 0.3, ..setup });
    trial.until(40.0);
    for cycle in &trial.cycles[1..] {
        let (valley, peak) = cycle.force.unwrap();
        assert!(peak < 602e3 && valley > 498e3, "{cycle:?}");
        assert!(cycle.number < 9 || (peak > 599e3 && valley < 501e3), "{cycle:?}");
    }
    assert_eq!(trial.set(Axis::Force), Some(0.5e6));
}

#[test]
fn a_pause_at_a_trimmed_peak_does_not_overload_the_specimen() {
    let mut trial = Trial::new(&[RAMP, &fast("cycles = 90, peak_control = true")], "");
    trial.until(20.0);
    while trial.set(Axis::Force).unwrap() < 604e3 {
        trial.poll();
    }
    assert_eq!(trial.inject("running=false").until(30.0).set(Axis::Force), Some(0.6e6));
}

#[test]
fn a_number_of_valid_cycles_is_run_or_the_run_says_why_not() {
    let mut trial = Trial::new(&[RAMP, &fast("valid_cycles = 12, peak_control = true")], "");
    assert_eq!(trial.finish(), "completed");
    assert!(trial.standing().valid_cycles == 12 && trial.standing().cycles > 12);
    assert_eq!(
        Trial::new(&[RAMP, &fast("valid_cycles = 12")], "").finish(),
        "stopped (invalid-cycles)"
    );
}

#[test]
fn a_cycle_keeps_its_peaks_and_stiffness_and_an_axis_can_lag() {
    let torque = r#"cycles = 3, torque = { min = "0 kNm", max = "10 kNm", phase = "180 deg" }"#;
    let mut trial = Trial::new(&[&cycles(torque)], "");
    while trial.set(Axis::Force).is_none_or(|force| force < 0.9999e6) {
        trial.poll();
    }
    assert!(trial.set(Axis::Torque).unwrap() < 1e4);
    trial.finish();
    let last = trial.cycles.last().unwrap();
    let calculated = 1.0 / (2000.0 / (210e3 * 3401.4) + 1e-7);
    assert!((last.stiffness.unwrap() / calculated - 1.0).abs() < 0.01, "{last:?}");
    assert!((last.end - last.start - 4.0).abs() < 0.03 && last.valid && last.number == 3);
}

#[test]
fn a_growing_crack_warns_and_can_end_the_test_before_the_break() {
    let mut trial =
        Trial::new(&[&cycles("cycles = 900")], "detection = { end_at_stiffness_loss = \"8 %\" }");
    assert_eq!(trial.until(200.0).inject("crack:300").finish(), "completed (crack)");
    assert!(trial.alarms().len() >= 2 && trial.run.simulator.broken_at().is_none());
}

#[test]
fn thinning_spares_chosen_cycles_the_last_twenty_and_those_around_an_event() {
    let mut trial = Trial::new(&[&cycles("cycles = 130")], "storage = { keep = \"1-2-5\" }");
    trial.until(4.0 * 70.0).inject("glitch:torque").finish();
    let whole =
        |cycle: &&Cycle| !trial.thinned.iter().any(|(from, _)| (from - cycle.start).abs() < 0.001);
    let kept: Vec<u64> = trial.cycles.iter().filter(whole).map(|cycle| cycle.number).collect();
    let wanted: Vec<u64> =
        (1..=5).chain([10, 20, 50]).chain(67..=73).chain([100]).chain(111..=130).collect();
    assert_eq!(kept, wanted);
    let left =
        trial.times.iter().filter(|t| !trial.thinned.iter().any(|(a, b)| (a..b).contains(t)));
    assert_eq!(trial.standing().samples, left.count() as u64);
}

#[test]
fn the_last_valid_cycle_is_trimmed_like_the_others() {
    let mut trial = Trial::new(&[RAMP, &fast("valid_cycles = 1, peak_control = true")], "");
    assert_eq!(trial.finish(), "completed");
}
