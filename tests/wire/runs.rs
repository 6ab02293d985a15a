use super::*;

const PULL: &str = r#"
mount = "support-ring"
specimen = { id = "P-1", outer_diameter = "60 mm", wall = "4 mm", length = "1 m", yield_strength = "500 MPa" }
step = [{ kind = "ramp", force = "100 kN", time = "1 s" }, { kind = "hold", time = "0.5 s" }]
"#;

#[test]
fn the_simulator_fits_a_programmes_specimen_and_its_runs_are_marked() {
    let lab = Lab::new();
    lab.write("pull.toml", PULL);
    let _sim = simulate(&lab, &rp5(&[]), &["--pty", "plc", "--programme", "pull.toml"]);
    let calibration =
        "\"2.5 Nm\", calibration = { certificate = \"K-9\", due = 2020-01-31 }, range";
    lab.write("rig.toml", rp5(&[("\"2.5 Nm\", range", calibration)]));
    let output = lab.output(&["run", "pull.toml", "--json", "--trace"]);
    let log = String::from_utf8_lossy(&output.stderr);
    let run: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&run["outcome"], &run["simulated"]), (&"completed".into(), &true.into()), "{log}");
    assert!(log.contains("> 01 17 00 00 00 09 00 64") && log.contains("overdue"), "{log}");
    // 100 kN stretch a metre of 704 mm², and the frame, by 0.687 mm.
    let stroke: f64 = lab.query("SELECT max(stroke_mm) FROM samples");
    assert!((stroke - 0.687).abs() < 0.02, "{stroke}");
}

#[test]
fn a_frame_on_tcp_runs_with_its_furnace_and_leaves_it_safe() {
    let (lab, _sim) = frame_lab(&[]);
    let steps = r#"[{ kind = "ramp", force = "50 kN", temperature = "28 °C", time = "3 s" }]"#;
    lab.write("hot.toml", format!("specimen = {{ id = \"F-1\" }}\nstep = {steps}"));
    assert!(lab.json(&["check", "hot.toml"])["warnings"].to_string().contains("no watchdog"));
    let output = lab.output(&["run", "hot.toml", "--trace"]);
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    let last_write = log.lines().rfind(|line| line.contains("> 07 06")).unwrap();
    assert!(last_write.contains("> 07 06 00 02 00 C8"), "{last_write}");
    assert!(lab.query::<f64>("SELECT max(temperature_C) FROM samples") > 22.0);
}
