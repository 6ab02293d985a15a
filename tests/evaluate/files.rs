//! Results from files whose true answers are known.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use crate::{SIZES, along, common::Lab, fatigue, near, pull, table};

fn analyse(text: &str, options: &[&str]) -> Value {
    let lab = Lab::new();
    lab.write("test.csv", text);
    lab.json(&[&["analyse", "test.csv"], options].concat())
}

#[test]
fn a_pull_gives_its_strengths_and_its_elongation() {
    let results = analyse(&pull(), &SIZES);
    let tensile = &results["tensile"];
    for (key, value) in [
        ("modulus_GPa", 200.0),
        ("rp02_MPa", 370.0),
        ("reh_MPa", 400.0),
        ("rm_MPa", 520.0),
        ("elongation_pct", 24.75),
    ] {
        near(&tensile[key], value, 0.002);
    }
    assert!(tensile["method"].as_str().unwrap().contains("from the extensometer"));
    for other in ["hold", "cycling", "rainflow", "temperature_cycling", "torsion"] {
        assert!(results[other].is_null(), "{other}: {}", results[other]);
    }
}

#[test]
fn a_glitch_of_the_force_is_not_the_tensile_strength() {
    let glitch = |(row, line): (usize, &str)| {
        let mut cells: Vec<&str> = line.split(',').collect();
        cells[1] = if [700, 2000, 2001].contains(&row) { "70" } else { cells[1] };
        cells.join(",") + "\n"
    };
    let tensile =
        &analyse(&pull().lines().enumerate().map(glitch).collect::<String>(), &SIZES)["tensile"];
    assert_eq!(tensile["rm_MPa"], analyse(&pull(), &SIZES)["tensile"]["rm_MPa"]);
    assert!(tensile["method"].as_str().unwrap().contains("came back: 3."));
}

#[test]
fn strain_from_the_stroke_says_so_and_takes_the_frame_off_if_it_is_known() {
    let options = [&SIZES[..], &["--strain", "none"]].concat();
    let unknown = &analyse(&pull(), &options)["tensile"];
    near(&unknown["modulus_GPa"], 200.0 / 3.0, 0.002);
    assert!(unknown["method"].as_str().unwrap().contains("lower bounds"));
    let known =
        &analyse(&pull(), &[&options[..], &["--frame-stiffness", "200 kN/mm"]].concat())["tensile"];
    near(&known["modulus_GPa"], 200.0, 0.002);
    assert!(known["method"].as_str().unwrap().contains("less the frame's compliance"));
}

#[test]
fn without_an_area_there_are_forces_but_no_stresses() {
    let tensile = &analyse(&pull(), &[])["tensile"];
    assert!(tensile["rm_MPa"].is_null());
    assert!(tensile["why_none"]["rm_MPa"].as_str().unwrap().contains("--area"));
    near(&tensile["fp02_kN"], 37.0, 0.002);
}

#[test]
fn a_range_that_ends_before_yield_gives_only_the_modulus() {
    let tensile = &analyse(&pull(), &[&SIZES[..], &["--to", "15 s"]].concat())["tensile"];
    near(&tensile["modulus_GPa"], 200.0, 0.002);
    assert!(tensile["rp02_MPa"].is_null() && tensile["rm_MPa"].is_null(), "{tensile}");
}

#[test]
fn the_rainflow_example_of_astm_e1049_is_counted_from_a_file() {
    let results = analyse("Force (kN)\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n", &[]);
    let classes = results["rainflow"]["classes"].as_array().unwrap();
    let counted: Value = classes.iter().map(|c| json!([c["range_kN"], c["cycles"]])).collect();
    assert_eq!(counted, json!([[3.0, 0.5], [4.0, 1.5], [6.0, 0.5], [8.0, 1], [9.0, 0.5]]));
}

#[test]
fn cycles_are_found_with_their_peaks_stiffness_and_energy() {
    let results = analyse(&fatigue(50.0, 120, true), &SIZES[..2]);
    let cycling = &results["cycling"];
    assert_eq!(cycling["cycles_to_fracture"], 120);
    near(&cycling["force_max_kN"], 110.0, 1e-6);
    near(&cycling["stress_range_MPa"], 1000.0, 1e-6);
    near(&cycling["settled_stiffness_kN_per_mm"], 100.0, 0.01);
    near(&cycling["energy_J"], PI * 50.0 * 0.5 * 0.1f64.sin(), 0.01);
    assert!(results["tensile"].is_null());
    assert_eq!(analyse(&fatigue(50.0, 120, true), &["--cycles", "11-30"])["cycling"]["cycles"], 20);
}

#[test]
fn a_held_length_gives_relaxation_and_a_held_force_creep() {
    let ramp = |n: f64| (n / 10.0).min(1.0);
    let later = |n: f64| (n - 10.0).max(0.0) / 990.0;
    let header = "Time (s),Force (kN),Stroke (mm)";
    let relaxed =
        analyse(&table(header, 1001, |n| [n, ramp(n) * (100.0 - 8.0 * later(n)), ramp(n)]), &[]);
    near(&relaxed["hold"]["relaxation_pct"], 8.0, 0.02);
    let crept =
        analyse(&table(header, 1001, |n| [n, 100.0 * ramp(n), ramp(n) + 0.3 * later(n)]), &[]);
    near(&crept["hold"]["creep_mm"], 0.3, 0.02);
    near(&crept["hold"]["within_tolerance_s"], 990.0, 0.002);
}

#[test]
fn a_break_in_a_hold_gives_no_strength_but_one_in_the_pull_after_it_does() {
    let strength = |corners: &[(f64, f64)]| {
        let file = table("Time (s),Force (kN),Stroke (mm)", 1010, |n| match along(corners, n) {
            force if n < 1000.0 => [n, force, force / 100.0 + n / 1e4],
            _ => [n, 0.0, n - 995.0],
        });
        let mut results = analyse(&file, &SIZES);
        assert_eq!(results["fracture"]["row"], 1000);
        results["tensile"]["rm_MPa"].take()
    };
    assert_eq!(strength(&[(0.0, 0.0), (50.0, 40.0), (1010.0, 40.0)]), Value::Null);
    let pulled = [(0.0, 0.0), (50.0, 40.0), (950.0, 40.0), (999.0, 60.0), (1010.0, 60.0)];
    near(&strength(&pulled), 600.0, 1e-6);
}

#[test]
fn temperature_cycles_give_the_force_at_each_end_and_its_drift() {
    let curve = [(0.0, 40.0), (30.0, 340.0), (60.0, 340.0), (90.0, 40.0), (100.0, 40.0)];
    let file = table("Time (s),Force (kN),Stroke (mm),Temperature (°C)", 500, |n| {
        let temperature = along(&curve, n % 100.0);
        [
            n,
            50.0 - temperature + 5.0 * (n / 100.0).floor(),
            0.01 * (n * TAU / 100.0).sin(),
            temperature,
        ]
    });
    let thermal = &analyse(&file, &SIZES[..2])["temperature_cycling"];
    assert_eq!(thermal["cycles"], 5);
    near(&thermal["by_cycle"][0]["hot_stress_MPa"], -2900.0, 1e-6);
    near(&thermal["hot_force_drift_kN"], 20.0, 1e-6);
    near(&thermal["length_change_mm"], 0.02, 1e-3);
}

#[test]
fn torsional_stiffness_comes_from_the_straight_part_only() {
    let curve = [(0.0, 0.0), (10.0, 40.0), (60.0, 50.0)];
    let file = table("Time (s),Torque (kNm),Twist (deg)", 600, |n| {
        [n, -along(&curve, n / 10.0), -n / 10.0]
    });
    let torsion = &analyse(&file, &[])["torsion"];
    near(&torsion["stiffness_kNm_per_deg"], 4.0, 0.002);
    near(&torsion["max_torque_kNm"], -49.98, 1e-6);
}

#[test]
fn an_imported_file_keeps_its_sizes_and_gives_the_same_results_as_the_file() {
    let lab = Lab::new();
    lab.write("pull.csv", pull());
    let run =
        lab.json(&[&["import", "pull.csv", "--operator", "night shift"], &SIZES[..]].concat());
    assert_eq!(
        (&run["run"], &run["outcome"], &run["samples"]),
        (&json!(1), &json!("fractured"), &json!(2510))
    );
    let (stored, file) = (lab.json(&["analyse", "1"]), analyse(&pull(), &SIZES));
    assert_eq!((&stored["tensile"], &stored["sha256"]), (&file["tensile"], &file["sha256"]));
    assert_eq!(lab.query::<f64>("SELECT round(max(force_kN)) FROM samples"), 52.0);
}

#[test]
fn a_clock_that_starts_again_loses_no_row() {
    let lab = Lab::new();
    lab.write("blocks.csv", table("Time (s),Force (kN)", 300, |n| [n % 100.0, n]));
    assert_eq!(lab.json(&["import", "blocks.csv"])["duration_s"], 299.0);
    assert_eq!(lab.query::<i64>("SELECT count(*) FROM samples WHERE time_s = force_kN"), 300);
}

#[test]
fn a_file_that_cannot_be_read_leaves_no_run() {
    let lab = Lab::new();
    lab.write("letter.txt", "Dear lab,\nplease test this pipe.\n");
    assert!(lab.fails(2, &["import", "letter.txt"]).contains("no table of numbers"));
    assert!(lab.fails(2, &["export", "last"]).contains("no run `last`"));
}
