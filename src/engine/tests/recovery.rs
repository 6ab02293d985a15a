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
