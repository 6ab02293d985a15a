use super::*;

/// A run that holds its load, with an unloading that takes this long.
fn holding(unloading: &str) -> (Lab, Background) {
    let lab = lab(&[]);
    lab.write("test.toml", programme(&[RAMP, HOLD]).replace("0.5 s", unloading));
    let run = lab.spawn(&["run", "test.toml", "--sim", "--trace"]);
    until_time(&lab, 1.3);
    (lab, run)
}

const RAMPED_DOWN: &str = "SELECT count(DISTINCT force_set_kN) > 3 FROM samples
    WHERE time_s > (SELECT time_s FROM events WHERE kind = 'unloading')";

#[test]
fn the_demo_pauses_breaks_and_names_its_file() {
    let lab = Lab::new();
    let summary = lab.ok(&["demo", "--fast"]);
    assert!(summary.contains("(simulated): fractured") && summary.contains("piperig.db"));
    assert!(summary.contains("after cycle 6"), "{summary}");
    assert_eq!([count(&lab, "paused"), count(&lab, "resumed"), count(&lab, "fracture")], [1; 3]);
    let sql = "SELECT max(torque_kNm) > 3.9 AND max(temperature_C) > 55 FROM samples";
    assert!(lab.query::<bool>(sql));
}

#[test]
fn a_break_is_answered_on_the_wire_within_two_frames() {
    let lab = lab(&[RAMP, HOLD]);
    let mut run = lab.spawn(&["run", "test.toml", "--sim", "--trace", "--fault", "2:break"]);
    assert!(run.wait().success());
    assert_eq!((verdict(&lab).as_str(), modes(&run)), ("fractured -", vec![0, 1, 0]));
    let loaded_after_the_break = "SELECT count(*) FROM samples WHERE time_s > 1.5 AND force_kN < 50
        AND time_s < (SELECT max(time_s) FROM states WHERE mode = 'safe')";
    assert!((1..=2).contains(&lab.query::<i64>(loaded_after_the_break)));
}

#[test]
fn ctrl_c_unloads_along_a_ramp_and_a_closed_terminal_ends_nothing() {
    let (lab, mut run) = holding("1 s");
    run.signal(Signal::HUP);
    assert_eq!(until_time(&lab, 1.8)["progress"]["step"], "2");
    run.signal(Signal::INT);
    assert_eq!(run.wait().code(), Some(1));
    assert_eq!((verdict(&lab).as_str(), modes(&run)), ("stopped -", vec![0, 1, 0]));
    assert!(lab.query::<bool>(RAMPED_DOWN));
}

#[test]
fn a_second_ctrl_c_goes_safe_at_once() {
    let (lab, mut run) = holding("1 h");
    run.signal(Signal::INT);
    run.wait_for_log("Unloading");
    run.signal(Signal::INT);
    assert_eq!(run.wait().code(), Some(1));
    assert_eq!((verdict(&lab).as_str(), modes(&run)), ("stopped -", vec![0, 1, 0]));
}

#[test]
fn sigterm_unloads_along_a_ramp_and_leaves_the_run_interrupted() {
    let (lab, mut run) = holding("1 s");
    run.signal(Signal::TERM);
    assert_eq!(run.wait().code(), Some(1));
    assert_eq!((verdict(&lab).as_str(), modes(&run)), ("interrupted shutdown", vec![0, 1, 0]));
    assert!(lab.query::<bool>(RAMPED_DOWN));
}

#[test]
fn a_computer_that_wakes_from_sleep_applies_no_load() {
    let lab = lab(&[RAMP, HOLD]);
    let _sim = simulate(&lab, &[]);
    let mut run = lab.spawn(&["run", "test.toml", "--trace"]);
    until_time(&lab, 1.3);
    run.signal(Signal::STOP);
    // The PLC's watchdog keeps real time.
    std::thread::sleep(std::time::Duration::from_millis(4200));
    run.signal(Signal::CONT);
    assert_eq!(run.wait().code(), Some(1));
    assert_eq!((verdict(&lab).as_str(), modes(&run)), ("interrupted stalled", vec![0, 1, 0]));
}

#[test]
fn bad_replies_leave_gaps_and_never_become_samples() {
    let lab = lab(&[RAMP, r#"{ kind = "hold", time = "3 s" }"#]);
    let mut args = vec!["run", "test.toml", "--sim"];
    let faults = ["1.4:corrupt:3", "3:double", "4:exception", "4.5:foreign", "6:cut-short"];
    args.extend(faults.iter().flat_map(|fault| ["--fault", fault]));
    lab.ok(&args);
    assert!(count(&lab, "gap") + count(&lab, "link-lost") > 0 && count(&lab, "glitch") == 0);
    let sql = "SELECT max(abs(force_kN - force_set_kN)) FROM samples WHERE force_set_kN NOT NULL";
    assert!(lab.query::<f64>(sql) < 15.0);
}

#[test]
fn endless_noise_or_an_unplugged_adapter_is_one_outage() {
    for fault in ["0.5:noise", "0.5:unplug"] {
        let lab = lab(&[RAMP]);
        lab.ok(&["run", "test.toml", "--sim", "--fault", fault, "--fault", "1.5:clear"]);
        assert_eq!([count(&lab, "link-lost"), count(&lab, "link-restored")], [1, 1], "{fault}");
    }
}

#[test]
fn nothing_is_written_for_a_start_that_is_refused() {
    let lab = lab(&[RAMP]);
    let _sim = simulate(&lab, &["--fault", "0:clamps_closed=false"]);
    let open = lab.fails(2, &["run", "test.toml", "--trace"]);
    assert!(open.contains("clamps") && open.contains("> 01 03"), "{open}");
    lab.write("test.toml", programme(&[&RAMP.replace("100 kN", "12 MN")]));
    let excess = lab.fails(2, &["run", "test.toml", "--trace"]);
    assert!(excess.contains("test.toml:4") && excess.contains("support-ring"), "{excess}");
    assert!(!open.contains("> 01 17") && !open.contains("> 01 10") && !excess.contains("> 01"));
    assert_eq!(lab.json(&["runs"]), Value::Array(Vec::new()));
}
