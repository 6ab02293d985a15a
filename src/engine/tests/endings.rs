use super::*;

const HEAT: &str =
    r#"{ kind = "ramp", force = "1 MN", torque = "10 kNm", temperature = "80 C", time = "20 s" }"#;

#[test]
fn a_start_is_refused_while_anything_is_amiss() {
    for (fault, wanted) in [
        ("ready=false", "not ready"),
        ("remote=false", "remote"),
        ("clamps_closed=false", "clamps"),
        ("bearing_fitted=false", "mount \"bearing\""),
        ("emergency_stop=true", "emergency stop"),
        ("coil_water=false", "coil water"),
        ("jacket_drained=false", "not drained"),
        ("sensor-open:temperature", "out of range"),
        ("plc-frozen", "scan counter"),
    ] {
        let message = preflight(&[HEAT], "", |_| fault);
        assert!(message.contains(wanted), "{fault}: {message}");
    }
    let limit = "limits = { temperature = { max = \"10 C\" } }";
    assert!(preflight(&[RAMP], limit, |_| "clear").contains("past the programme's limit"));
    let pull = r#"{ kind = "ramp", stroke = "200 mm", rate = "0.1 mm/s" }"#;
    let far = |setup: &mut Setup| {
        setup.start_stroke = 60.0;
        "clear"
    };
    assert!(preflight(&[pull], "", far).contains("rig's limit of 250 mm"));
}

#[test]
fn each_fault_ends_the_run_safely_under_its_own_cause() {
    for (fault, wanted) in [
        ("emergency_stop=true", "tripped (emergency-stop)"),
        ("ready=false", "tripped (interlock)"),
        ("remote=false", "tripped (interlock)"),
        ("clamps_closed=false", "tripped (interlock)"),
        ("bearing_fitted=false", "tripped (interlock)"),
        ("coil_water=false", "tripped (interlock)"),
        ("jacket_drained=false", "tripped (interlock)"),
        ("pressure-loss", "tripped (pressure-loss)"),
        ("sensor-open:p1", "tripped (sensor-fault)"),
        ("plc-frozen", "tripped (plc-frozen)"),
        ("plc-restart", "interrupted (plc-restart)"),
        ("break", "fractured"),
    ] {
        let mut trial = Trial::new(&[HEAT, HOLD], "");
        assert_eq!(trial.until(33.0).inject(fault).finish(), wanted, "{fault}");
        assert!(trial.now() < 40.0, "{fault}");
    }
}

#[test]
fn a_break_is_answered_by_the_next_demand_and_two_more_seconds_are_kept() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    trial.until(10.0).inject("break").poll();
    assert!(trial.is_safe());
    assert_eq!(trial.finish(), "fractured");
    assert!(trial.times.iter().filter(|time| **time > 10.02).count() >= 100);
}

#[test]
fn a_glitch_trips_no_limit() {
    let limits = r#"limits = { force = { max = "1.1 MN" }, stroke = { max = "5 mm" } }"#;
    let mut trial = Trial::new(&[RAMP, &cycles("cycles = 8")], limits);
    for (time, channel) in [(7.0, "p1"), (13.0, "stroke"), (19.0, "temperature"), (25.0, "torque")]
    {
        trial.until(time).inject(&format!("glitch:{channel}:2:45%"));
    }
    assert_eq!(trial.finish(), "completed");
    assert_eq!((trial.count("glitch"), trial.standing().valid_cycles), (4, 8));
}

#[test]
fn limits_warn_pause_stop_or_abort_after_their_delay() {
    let slow = r#"{ kind = "ramp", force = "1 MN", time = "20 s" }"#;
    let trial = |keys: &str| {
        Trial::new(
            &[slow],
            &format!("limits = {{ stroke = {{ max = \"1.45 mm\", margin = \"0 mm\", {keys} }} }}"),
        )
    };
    let mut warned = trial("action = \"warn\", delay = \"3 s\"");
    assert_eq!((warned.finish().as_str(), warned.alarms()), ("completed", vec!["limit"]));
    let alarm = warned.events.iter().find(|event| event.raised).unwrap();
    assert!((12.8..13.4).contains(&alarm.time_s), "{alarm:?}");

    let mut paused = trial("action = \"pause\"");
    assert_eq!(paused.until(30.0).standing().state, State::Paused);
    assert!(paused.run.engine.command(Command::Resume, "Tester").unwrap_err().0.contains("past"));

    let mut stopped = trial("action = \"stop\"");
    assert!(!stopped.until(12.0).is_safe());
    assert_eq!(stopped.finish(), "stopped (limit)");

    let mut aborted = trial("action = \"abort\"");
    assert!(aborted.until(10.5).is_safe());
    assert_eq!(aborted.finish(), "tripped (limit)");
}

#[test]
fn the_weakest_fixture_is_a_live_limit_under_stroke_control() {
    let pull = r#"{ kind = "ramp", stroke = "20 mm", rate = "0.2 mm/s" }"#;
    let lug = r#"fixture = [{ name = "eye", kind = "lug", count = 1, width = "200 mm", thickness = "50 mm", hole = "100 mm", yield_strength = "400 MPa", safety_factor = 2 }]"#;
    let mut trial = Trial::new(&[pull], lug);
    assert_eq!(trial.finish(), "tripped (limit)");
    let message = trial.standing().message.clone().unwrap();
    assert!(message.contains("fixture \"eye\" of 1 MN"), "{message}");
}

#[test]
fn stop_unloads_along_a_ramp_and_abort_does_not_wait() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    trial.until(10.0).command(Command::Stop).until(12.5);
    assert!((trial.set(Axis::Force).unwrap() - 0.5e6).abs() < 1e4);
    assert!(trial.command(Command::Abort).is_safe());
    assert_eq!(trial.finish(), "stopped");
}

#[test]
fn the_first_cause_stands_but_an_emergency_stop_forbids_resuming() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    trial.until(10.0).command(Command::Interrupt("storage", "Full.".into())).until(11.0);
    assert_eq!(trial.inject("emergency_stop=true").finish(), "tripped (storage)");
    assert_eq!(trial.alarms(), ["emergency-stop"]);
}

#[test]
fn a_short_gap_holds_the_clock_and_a_long_one_interrupts() {
    let mut trial = Trial::new(&[RAMP, HOLD], "");
    let before = trial.until(2.0).set(Axis::Force).unwrap();
    trial.run.simulator.advance(0.6);
    trial.poll();
    assert!(trial.set(Axis::Force).unwrap() - before < 4100.0);
    assert!(trial.count("gap") == 1 && trial.standing().lost_s > 0.59);
    trial.run.simulator.advance(30.0);
    assert_eq!(trial.finish(), "interrupted (stalled)");
}

/// Answers a poll with the simulator's sample, changed, so many times within one scan.
fn feed(trial: &mut Trial, times: u32, change: impl Fn(&mut Sample)) {
    let VirtualRun { simulator, engine, origin, .. } = &mut trial.run;
    simulator.write(engine.demand());
    simulator.advance(0.01);
    let mut sample = simulator.sample().clone();
    change(&mut sample);
    for poll in 0..times {
        engine.sample(sample.time - *origin + f64::from(poll) * 0.002, &sample);
    }
}

#[test]
fn one_bad_scan_is_one_glitch_however_often_it_is_polled() {
    let mut trial = Trial::new(&[RAMP, r#"{ kind = "hold", time = "9 s" }"#], "");
    feed(trial.until(10.0), 5, |sample| sample.counts[0] = Some(0.0));
    assert_eq!(trial.finish(), "completed");
}

#[test]
fn a_device_that_is_only_written_to_is_missed_if_the_programme_needs_it() {
    let module = "[devices.water]\nhost = \"127.0.0.1:1\"\n[cylinder]";
    let text = crate::rig::RP5.replace("[cylinder]", module).replace(
        "spray = { address = 102, bit = 1 }",
        "spray = { device = \"water\", address = 0, bit = 0 }",
    );
    for (step, wanted) in [(HEAT, "interrupted (link-lost)"), (RAMP, "completed")] {
        let rig = Rig::parse(&Source::new("rig", &text)).unwrap();
        let programme = programme(&rig, &[step, r#"{ kind = "hold", time = "9 s" }"#], "").unwrap();
        let mut trial = Trial::on(rig, programme, |setup| setup);
        (0..1200).for_each(|_| feed(&mut trial, 1, |sample| sample.failing = vec![1]));
        assert_eq!((trial.finish().as_str(), trial.alarms()), (wanted, vec!["device"]));
    }
}
