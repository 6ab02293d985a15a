//! Faults on the simulated rig, and their runs judged again.

use super::*;

const PROGRAMME: &str = r#"
name = "Pulsating"
mount = "bearing"
specimen = { id = "S", outer_diameter = "127 mm", wall = "9.19 mm", length = "2 m", grade = "S-135" }

[[step]]
kind = "ramp"
force = "0.4 MN"
torque = "8 kNm"
time = "5 s"

[[step]]
kind = "cycle"
force = { min = "0.4 MN", max = "1.4 MN" }
period = "6 s"
cycles = 4
"#;

fn run(lab: &Lab, fault: &str) -> Value {
    lab.write("test.toml", PROGRAMME);
    let arguments = ["run", "test.toml", "--sim", "--fast", "--json", "--fault", fault];
    serde_json::from_slice(&lab.command(&arguments).output().unwrap().stdout).unwrap()
}

#[test]
fn a_run_judged_again_shows_the_fault_that_ended_it() {
    let lab = Lab::new();
    for (fault, cause) in [
        ("12:pressure-loss", "pressure-loss"),
        ("12:stuck-valves", "following-error"),
        ("12:sensor-open:torque", "sensor-fault"),
        ("12:sensor-frozen:stroke", "sensor-fault"),
    ] {
        assert_eq!(run(&lab, fault)["cause"], cause, "{fault}");
        let again = lab.json(&["analyse", "last"]);
        assert!(again["fracture"].is_null() && again["findings"][0]["kind"] == cause, "{again}");
    }
}

#[test]
fn a_break_is_found_at_the_same_row_of_the_run_and_of_its_exports() {
    let lab = Lab::new();
    assert_eq!(run(&lab, "13:break")["outcome"], "fractured");
    let stored = lab.json(&["analyse", "last"]);
    assert_eq!(stored["fracture"]["evidence"]["kind"], "axial");
    for options in [
        &["-o", "a.csv"][..],
        &["-o", "b.csv", "--decimal-comma"],
        &["-o", "c.csv", "--units", "oilfield"],
        &["-o", "d.xlsx"],
    ] {
        lab.ok(&[&["export", "last"], options].concat());
        let read = lab.json(&["analyse", options[1]]);
        assert_eq!(read["fracture"]["row"], stored["fracture"]["row"], "{options:?}");
        let [a, b] = [&read, &stored].map(|result| result["max_force_kN"].as_f64().unwrap());
        assert!((a - b).abs() < 0.01, "{options:?}");
    }
}

#[test]
fn a_run_can_be_judged_with_other_thresholds() {
    let lab = Lab::new();
    assert_eq!(run(&lab, "13:partial-drop:40%")["outcome"], "completed");
    assert!(lab.json(&["analyse", "last"])["fracture"].is_null());
    let keener = lab.json(&["analyse", "last", "--fracture-drop", "25%"]);
    assert_eq!(keener["fracture"]["evidence"]["cycle"], 2);
}
