//! Simulated runs, whose specimen is known.

use serde_json::Value;

use crate::{common::Lab, near, plots::says};

/// Runs these steps on two metres of drill pipe.
fn run(steps: &str) -> (Lab, Value) {
    run_with(steps, &[])
}

fn run_with(steps: &str, options: &[&str]) -> (Lab, Value) {
    let lab = Lab::new();
    let specimen = r#"{ id = "DP-1", outer_diameter = "127 mm", wall = "9.19 mm", length = "2 m", heated_length = "0.5 m", yield_strength = "931 MPa" }"#;
    lab.write(
        "test.toml",
        format!("name = \"A test\"\nmount = \"bearing\"\nspecimen = {specimen}\n{steps}"),
    );
    let ran = lab.output(&[&["run", "test.toml", "--sim", "--fast", "--json"], options].concat());
    assert!(
        ran.status.success() || !options.is_empty(),
        "{}",
        String::from_utf8_lossy(&ran.stderr)
    );
    let run = serde_json::from_slice(&ran.stdout).unwrap();
    (lab, run)
}

#[test]
fn a_pull_after_preloads_gives_the_simulated_material_back() {
    let (lab, _) = run(r#"step = [
        { kind = "repeat", times = 2, step = [
            { kind = "ramp", force = "1 MN", time = "10 s" },
            { kind = "ramp", force = "0.1 MN", time = "10 s" },
        ] },
        { kind = "ramp", stroke = "240 mm", rate = "0.25 mm/s" },
    ]"#);
    let tensile = &lab.json(&["analyse", "last"])["tensile"];
    near(&tensile["modulus_GPa"], 210.0, 0.01);
    near(&tensile["rp02_MPa"], 931.0, 0.01);
    near(&tensile["rm_MPa"], 1031.0, 0.01);
    assert!(tensile["elongation_pct"].as_f64().unwrap() > 1.0);

    let rows = |steps| lab.ok(&["export", "last", "--steps", steps]).lines().count() - 1;
    assert_eq!(rows("1"), rows("1.1") + rows("1.2"));
    assert!(rows("1.2").abs_diff(1000) < 10, "two ramps of 10 s at 50 Hz");

    lab.ok(&["report", "last", "--output", "report.html"]);
    let parts = [
        "SIMULATED RUN",
        "DP-1",
        "A test",
        "RP 5",
        "Main results",
        "Around the fracture",
        "Load before",
        "Tension–torque envelope",
        "Certificate",
        "no standard",
    ];
    says(&lab.read("report.html"), &parts);
    says(&lab.ok(&["plot", "last", "--around-fracture"]), &["SIMULATED", "Fracture"]);
}

#[test]
fn holds_of_force_and_of_length_are_told_apart_and_torsion_is_evaluated() {
    let (lab, _) = run(r#"step = [
        { kind = "ramp", force = "1.5 MN", torque = "30 kNm", time = "30 s" },
        { kind = "hold", time = "40 s", within = { force = "25 kN" } },
        { kind = "hold", time = "20 s", stroke = "locked" },
    ]"#);
    let results = lab.json(&["analyse", "last"]);
    let [force, length] = [0, 1].map(|index| &results["hold"]["by_hold"][index]);
    near(&force["within_tolerance_s"], 40.0, 0.01);
    assert!(force["creep_mm"].is_number() && force["relaxation_kN"].is_null(), "{force}");
    assert!(length["creep_mm"].is_null() && length["relaxation_kN"].is_number(), "{length}");
    // G·J/L, T·r/J and √(σ² + 3τ²) of this pipe.
    near(&results["torsion"]["stiffness_kNm_per_deg"], 8.369, 0.03);
    near(&results["torsion"]["shear_stress_MPa"], 160.4, 0.02);
    near(&results["torsion"]["equivalent_stress_MPa"], 521.2, 0.02);
    assert!(results["tensile"]["rm_MPa"].is_null());
}

#[test]
fn thinned_waveforms_cost_no_cycle_and_a_copy_stays_simulated() {
    let (lab, run) = run(r#"storage = { keep = "1-2-5" }
        step = [{ kind = "cycle", force = { min = "0.2 MN", max = "1 MN" }, frequency = "0.2 Hz", cycles = 90 }]"#);
    let results = lab.json(&["analyse", "last"]);
    assert_eq!((&results["cycling"]["cycles"], &run["cycles"]), (&90.into(), &90.into()));
    let classes = results["rainflow"]["classes"].as_array().unwrap();
    near(
        &classes.iter().filter_map(|class| class["cycles"].as_f64()).sum::<f64>().into(),
        90.0,
        0.01,
    );
    says(
        &lab.fails(2, &["plot", "last", "--x", "stroke", "--cycles", "35"]),
        &["only chosen cycles"],
    );
    lab.ok(&["report", "last", "--output", "report.html"]);
    says(&lab.read("report.html"), &["against time, kept for chosen cycles only"]);

    for copy in ["copy.csv", "copy.sqlite"] {
        lab.ok(&["export", "1", "--output", copy]);
        assert_eq!(lab.json(&["import", copy])["simulated"], true, "{copy}");
    }
    assert_eq!(lab.json(&["analyse", "last"])["cycling"], results["cycling"]);
    let sum = |column: usize| -> f64 {
        let cells = |line: &str| line.split(',').nth(column)?.parse::<f64>().ok();
        lab.read("copy.csv").lines().filter_map(cells).sum()
    };
    near(&sum(2).into(), lab.query("SELECT sum(force_kN) FROM samples WHERE run = 1"), 1e-9);
}

#[test]
fn restrained_heating_gives_the_force_that_the_formula_predicts() {
    let (lab, _) = run(r#"step = [
        { kind = "ramp", force = "200 kN", temperature = "40 °C", time = "30 s" },
        { kind = "cycle", stroke = "locked", temperature = { min = "40 °C", max = "140 °C" }, wave = "trapezoid", rise = "2 min", dwell_high = "1 min", fall = "3 min", dwell_low = "2 min", cycles = 2 },
    ]"#);
    let results = lab.json(&["analyse", "last"]);
    let last = &results["temperature_cycling"]["by_cycle"][1];
    let swing = |what: &str| {
        last[format!("cold_{what}")].as_f64().unwrap()
            - last[format!("hot_{what}")].as_f64().unwrap()
    };
    // E·A·α over a quarter of the length, in series with a frame of 10 MN/mm.
    near(&(swing("force_kN") / -swing("temperature_C")).into(), 2.143 / 1.036, 0.05);
    assert!(results["tensile"].is_null() && results["cycling"].is_null());
    // The ends of the dwells, and not the overshoot at their start.
    near(&last["hot_temperature_C"], 140.0, 0.003);
    near(&last["cold_temperature_C"], 40.0, 0.02);
}

/// The pull among the results of these steps.
fn pull(steps: &[&str]) -> Value {
    let steps: Vec<String> = steps.iter().map(|s| format!("{{ kind = \"ramp\", {s} }}")).collect();
    run(&format!("step = [{}]", steps.join(","))).0.json(&["analyse", "last"])["tensile"].take()
}

#[test]
fn heating_under_load_is_not_taken_for_yield() {
    let tensile =
        pull(&[r#"force = "1.5 MN", time = "30 s""#, r#"temperature = "345 °C", time = "4 min""#]);
    near(&tensile["modulus_GPa"], 210.0, 0.01);
    assert!(tensile["rp02_MPa"].is_null() && tensile["rt05_MPa"].is_null(), "{tensile}");
}

#[test]
fn a_hot_pull_counts_its_strain_from_after_the_heating() {
    let (preload, to_fracture) =
        (r#"force = "0.5 MN", time = "10 s""#, r#"stroke = "240 mm", rate = "0.3 mm/s""#);
    let hot = pull(&[preload, r#"temperature = "200 °C", time = "3 min""#, to_fracture]);
    let unloaded = pull(&[r#"temperature = "200 °C", time = "3 min""#, to_fracture]);
    for key in ["modulus_GPa", "rp02_MPa", "rt05_MPa", "rm_MPa", "elongation_pct"] {
        near(&hot[key], unloaded[key].as_f64().unwrap(), 0.015);
    }
    says(hot["method"].as_str().unwrap(), &["within 5 K of 200 °C"]);
}

#[test]
fn loading_and_heating_together_give_no_modulus() {
    let tensile = pull(&[r#"force = "1.5 MN", temperature = "200 °C", time = "3 min""#]);
    says(tensile["why_none"]["modulus_GPa"].as_str().unwrap(), &["the temperature changed"]);
}

#[test]
fn a_specimen_that_is_pulled_apart_after_its_cycles_is_a_run_out() {
    let (lab, run) = run(r#"step = [
        { kind = "cycle", force = { min = "0.2 MN", max = "1 MN" }, frequency = "0.2 Hz", cycles = 12 },
        { kind = "ramp", stroke = "240 mm", rate = "0.3 mm/s" },
    ]"#);
    assert_eq!(run["outcome"], "fractured");
    let cycling = &lab.json(&["analyse", "last"])["cycling"];
    assert_eq!(cycling["why_none"]["cycles_to_fracture"], "it broke after the last cycle");
    let diagram = lab.ok(&["plot", "--sn", "last"]);
    assert!(diagram.contains("Run-out") && !diagram.contains("Fractured"));
}

const HOLD: &str = r#"step = [{ kind = "ramp", force = "1 MN", time = "20 s" }, { kind = "hold", time = "2 min" }]"#;

#[test]
fn a_loss_of_pressure_is_not_creep_and_a_break_in_a_hold_gives_no_strength() {
    let (lab, run) = run_with(HOLD, &["--fault", "60:pressure-loss"]);
    assert_eq!(run["outcome"], "tripped");
    let hold = &lab.json(&["analyse", "last"])["hold"];
    assert!(hold["creep_mm"].as_f64().unwrap().abs() < 0.02, "{hold}");

    let (lab, run) = run_with(HOLD, &["--fault", "60:break"]);
    assert_eq!(run["outcome"], "fractured");
    let tensile = &lab.json(&["analyse", "last"])["tensile"];
    assert!(tensile["rm_MPa"].is_null() && tensile["elongation_pct"].is_null(), "{tensile}");
}

#[test]
fn the_venting_of_an_interrupted_hold_is_not_creep() {
    for fault in ["60:plc-restart", "60:watchdog_tripped=true"] {
        let (lab, run) = run_with(HOLD, &["--fault", fault]);
        assert_eq!(run["outcome"], "interrupted");
        let hold = &lab.json(&["analyse", "last"])["hold"];
        assert!(hold["creep_mm"].as_f64().unwrap().abs() < 0.02, "{fault}: {hold}");
        near(&hold["within_tolerance_s"], 40.0, 0.02);
    }
}

#[test]
fn rainflow_of_a_thinned_run_keeps_an_overload_between_the_cycles() {
    let block = r#"{ kind = "cycle", force = { min = "0.2 MN", max = "1 MN" }, frequency = "0.2 Hz", cycles = 45 }"#;
    let ramp = |force| format!(r#"{{ kind = "ramp", force = "{force}", time = "30 s" }}"#);
    let steps = [block, &ramp("2.5 MN"), &ramp("0.2 MN"), block].join(",");
    let (lab, _) = run(&format!("storage = {{ keep = \"1-2-5\" }}\nstep = [{steps}]"));
    let results = lab.json(&["analyse", "last"]);
    let classes = results["rainflow"]["classes"].as_array().unwrap();
    assert!(classes.iter().any(|class| class["range_kN"].as_f64() > Some(2200.0)), "{classes:?}");
}

#[test]
fn load_cycles_with_heat_are_still_load_cycles_and_a_trip_is_no_run_out() {
    let steps = r#"step = [{ kind = "ramp", temperature = "40 °C", time = "30 s" },
        { kind = "cycle", force = { min = "0.2 MN", max = "1 MN" }, temperature = { min = "40 °C", max = "80 °C" }, period = "4 min", cycles = 9 }]"#;
    let (lab, run) = run_with(steps, &["--fault", "900:break"]);
    let results = lab.json(&["analyse", "last"]);
    assert_eq!(results["cycling"]["cycles_to_fracture"], run["cycles"]);
    let early = &lab.json(&["analyse", "last", "--cycles", "1-2"])["cycling"];
    assert_eq!(early["why_none"]["cycles_to_fracture"], "it lies outside this range");

    let (lab, _) = run_with(steps, &["--fault", "900:emergency_stop=true"]);
    let diagram = lab.ok(&["plot", "--sn", "last"]);
    assert!(diagram.contains("Not finished") && !diagram.contains("Run-out"));
}
