use super::*;

#[test]
fn each_command_acts_and_is_recorded_with_who_gave_it() {
    let lab = lab(&[RAMP, HOLD]);
    assert!(lab.fails(1, &["status"]).contains("piperig serve"));
    let _daemon = serve(&lab, &["--sim"]);
    assert!(status(&lab).unwrap()["run"].is_null());
    assert!(lab.fails(2, &["pause"]).contains("no run is going"));
    assert_eq!(lab.json(&["start", "test.toml", "--operator", "Shift A"])["state"], "running");
    assert!(lab.fails(2, &["start", "test.toml"]).contains("Shift A"));
    until_time(&lab, 0.5);
    assert_eq!(lab.json(&["pause", "--operator", "Shift B"])["run"]["state"], "paused");
    lab.ok(&["note", "Oil on the floor"]);
    assert_eq!(lab.json(&["resume"])["run"]["state"], "running");
    lab.ok(&["stop"]);
    assert_eq!(until_ended(&lab)["outcome"], "stopped");
    lab.ok(&["start", "test.toml"]);
    assert_eq!(lab.json(&["abort"])["mode"], "safe");
    assert_eq!(until_ended(&lab)["run"], 2);

    let signed = "SELECT group_concat(message, '|') FROM events
                  WHERE kind IN ('command', 'note') AND cause IS NULL AND operator != ''";
    assert!(lab.query::<String>(signed).contains("|pause|Oil on the floor|resume|stop|start"));
    let by = "SELECT operator FROM events WHERE run = 1 AND message = 'pause'";
    assert!(lab.query::<String>(by).starts_with("Shift B ("));
}

#[test]
fn a_second_process_is_told_who_has_the_database_or_the_port() {
    let lab = lab(&[RAMP]);
    let _sim = simulate(&lab, &[]);
    let daemon = serve(&lab, &[]);
    for args in [&["run", "test.toml"][..], &["run", "test.toml", "--data", "other"]] {
        let message = lab.fails(1, args);
        assert!(message.contains(&daemon.child.id().to_string()), "{message}");
    }
}

#[test]
fn the_daemon_waits_for_its_plc_and_alarms_outlast_a_restart_until_acknowledged() {
    let lab = lab(&[RAMP, HOLD]);
    let mut daemon = serve(&lab, &[]);
    assert!(lab.ok(&["status"]).contains("Waiting for the PLC"));
    let sim = simulate(&lab, &[]);
    until(&lab, "the link", |status| status["link"]["connected"] == true);
    lab.ok(&["start", "test.toml"]);
    // Another test may be given the same pseudo-terminal next.
    std::fs::remove_file(lab.path("plc")).unwrap();
    drop(sim);
    assert_eq!(until_ended(&lab)["cause"], "link-lost");
    daemon.signal(Signal::TERM);
    assert!(daemon.wait().success());

    let _daemon = serve(&lab, &[]);
    assert_eq!(status(&lab).unwrap()["alarms"][0]["cause"], "link-lost");
    assert_eq!(lab.json(&["ack"])["alarms"], Value::Array(Vec::new()));
}

#[test]
fn after_a_kill_the_run_warns_of_a_hot_specimen() {
    let lab = lab(&[]);
    let short = r#"id = "T-1", outer_diameter = "60 mm", wall = "4 mm", length = "1 m", heated_length = "0.1 m""#;
    let heat = r#"{ kind = "ramp", temperature = "70 °C", time = "4 s" }"#;
    lab.write("test.toml", programme(&[heat, HOLD]).replace("id = \"T-1\"", short));
    let run = lab.spawn(&["run", "test.toml", "--sim"]);
    until_time(&lab, 0.1);
    let hot = "SELECT count(*) > 5 FROM samples WHERE temperature_C > 55";
    wait_for("the heat", || lab.query::<bool>(hot).then_some(()));
    drop(run);

    let _daemon = serve(&lab, &["--sim"]);
    let warned = "SELECT count(*) = 1 FROM events WHERE cause = 'crash' AND message LIKE '%°C, and may still be hot.'";
    wait_for("the warning", || lab.query::<bool>(warned).then_some(()));
}

#[test]
fn the_report_of_a_run_that_lost_its_link_lists_the_gaps() {
    let lab = lab(&[RAMP, HOLD]);
    let mut args = vec!["run", "test.toml", "--sim"];
    let faults = ["2:silence", "3:clear", "7:silence"];
    args.extend(faults.iter().flat_map(|fault| ["--fault", fault]));
    lab.fails(1, &args);
    assert_eq!(verdict(&lab), "interrupted link-lost");
    lab.ok(&["report", "last", "--output", "report.html"]);
    let report = lab.read("report.html");
    let gaps =
        report.rsplit("Gaps in the record").next().unwrap().split("</table>").next().unwrap();
    let restored: String = lab.query("SELECT message FROM events WHERE kind = 'link-restored'");
    assert!(gaps.contains(&restored) && gaps.contains("to the end"), "{gaps}");
}

#[test]
fn a_recording_never_writes() {
    let lab = lab(&[]);
    let _sim = simulate(&lab, &[]);
    let mut record = lab.spawn(&["record", "--trace"]);
    until_time(&lab, 0.5);
    assert!(lab.fails(2, &["start", "test.toml"]).contains("step"));
    lab.write("test.toml", programme(&[RAMP]));
    assert!(lab.fails(2, &["start", "test.toml"]).contains("only listens"));
    record.signal(Signal::INT);
    assert!(record.wait().success());
    let log = record.stderr();
    let requests: Vec<&str> = log.lines().filter(|line| line.contains("> 01 ")).collect();
    assert!(requests.len() > 3 && requests.iter().all(|line| line.contains("> 01 03 ")), "{log}");
    assert_eq!(lab.query::<String>("SELECT origin FROM runs"), "recorded");
}
