use super::{heat::thermal, *};

fn interrupt(trial: &mut Trial, time: f64) {
    trial.until(time).command(Command::Interrupt("shutdown", String::new()));
    assert_eq!(trial.finish(), "interrupted (shutdown)");
}

#[test]
fn a_resumed_run_goes_on_at_the_same_cycle() {
    let mut trial = Trial::new(&[RAMP, &cycles("cycles = 10")], "");
    interrupt(&mut trial, 22.0);
    trial.resume(100.0).unwrap();
    assert_eq!(trial.finish(), "completed");
    assert!(trial.cycles.iter().map(|cycle| cycle.number).eq(1..=10));
    assert!(trial.cycles.iter().all(|cycle| cycle.valid) && trial.standing().lost_s > 100.0);
    assert!(trial.events.iter().any(|event| event.message.contains("specimen is whole")));
}

#[test]
fn heat_comes_back_unloaded_then_the_load_and_only_then_the_lock() {
    let [warm, cycle] = thermal("60 s");
    let mut trial = Trial::new(&[&warm, &cycle], "");
    let force = trial.until(100.0).measured(Axis::Force);
    interrupt(&mut trial, 100.0);
    trial.resume(1200.0).unwrap();
    while trial.run.engine.demand().mode != Mode::Stroke {
        assert!(trial.poll(), "{:?}", trial.standing());
        assert!(
            trial.measured(Axis::Temperature) > 244.0 || trial.measured(Axis::Force).abs() < 5e3
        );
    }
    let now = trial.now();
    assert!((trial.until(now + 3.0).measured(Axis::Force) - force).abs() < 10e3);
    assert_eq!((trial.finish().as_str(), trial.standing().cycles), ("completed", 2));
}

#[test]
fn a_pull_past_yield_is_taken_up_in_stroke_control() {
    let mut trial = Trial::new(&[r#"{ kind = "ramp", stroke = "30 mm", rate = "0.3 mm/s" }"#], "");
    interrupt(&mut trial, 70.0);
    trial.resume(10.0).unwrap();
    assert_eq!(trial.finish(), "completed");
}

#[test]
fn a_specimen_that_broke_meanwhile_is_found_under_a_low_load() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    interrupt(&mut trial, 10.0);
    trial.inject("break").resume(10.0).unwrap();
    while trial.poll() {
        assert!(trial.set(Axis::Force).is_none_or(|force| force < 0.21e6));
        assert!(trial.measured(Axis::Stroke) < 12.0);
    }
    assert_eq!(trial.standing().outcome, Some(Outcome::Fractured));
}

#[test]
fn a_specimen_that_has_lost_its_stiffness_is_not_loaded_again() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    interrupt(&mut trial, 10.0);
    let softer = Setup { modulus: 120e3, ..setup_for(&trial.rig, &trial.programme) };
    trial.run.simulator = Simulator::new(&trial.rig, softer);
    trial.resume(60.0).unwrap();
    assert_eq!(trial.finish(), "tripped (stiffness)");
}

#[test]
fn a_resume_checks_the_interlocks_and_resets_a_tripped_watchdog() {
    let mut trial = Trial::new(&[RAMP, &cycles("cycles = 4")], "");
    trial.until(10.0).inject("clamps_closed=false");
    assert!(trial.resume(5.0).unwrap_err().0.contains("clamps"));
    trial.inject("clear").resume(5.0).unwrap();
    assert_eq!((trial.finish().as_str(), trial.standing().cycles), ("completed", 4));
}

#[test]
fn a_load_that_is_still_on_is_taken_off_before_the_specimen_is_judged() {
    let mut trial = Trial::new(&[RAMP, &cycles("cycles = 4")], "");
    trial.until(9.0).command(Command::Interrupt("shutdown", String::new())).until(12.0);
    trial.resume(0.0).unwrap();
    while trial.measured(Axis::Force) > 10e3 {
        assert!(trial.poll() && trial.count("recovery") == 0);
    }
    assert_eq!(trial.finish(), "completed");
}

#[test]
fn expansion_within_a_cycle_is_not_remembered_as_stiffness() {
    let both = r#"{ kind = "cycle", force = { min = "100 kN", max = "900 kN" }, temperature = { min = "60 C", max = "260 C", phase = "180 deg" }, period = "10 min", cycles = 2 }"#;
    let mut trial = Trial::new(&[RAMP, both], "");
    interrupt(&mut trial, 1500.0);
    assert_eq!(trial.standing().cycles, 1);
    trial.resume(10.0).unwrap();
    assert_eq!(trial.finish(), "completed");
}

#[test]
fn a_temperature_that_stays_a_little_off_does_not_hold_up_a_resume() {
    // The water has 15 °C.
    let cold = r#"{ kind = "ramp", force = "1 MN", temperature = "9 C", time = "5 s" }"#;
    let mut trial = Trial::new(&[cold, r#"{ kind = "hold", time = "1 min" }"#], "");
    interrupt(&mut trial, 30.0);
    trial.resume(20.0).unwrap();
    assert_eq!(trial.finish(), "completed");
}

#[test]
fn a_piston_that_was_moved_meanwhile_does_not_overload_the_specimen() {
    let mut trial = Trial::new(&[r#"{ kind = "ramp", stroke = "2 mm", time = "5 s" }"#, HOLD], "");
    let force = trial.until(10.0).measured(Axis::Force);
    interrupt(&mut trial, 10.0);
    let moved = Setup { start_stroke: -4.0, ..setup_for(&trial.rig, &trial.programme) };
    trial.run.simulator = Simulator::new(&trial.rig, moved);
    trial.resume(60.0).unwrap();
    while trial.poll() {
        assert!(trial.measured(Axis::Force) < 1.25 * force);
    }
    assert_eq!(trial.finish(), "tripped (stiffness)");
}
