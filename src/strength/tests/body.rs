use super::*;

#[test]
fn the_pipe_body_gives_its_worked_values() {
    let body = &json(&Setup::new(PIPE).under(2.2e6, 30e6))["specimen"];
    close(&body["area_mm2"], 3401.0);
    close(&body["yield_force_kN"], 3167.0);
    close(&body["equivalent_stress_MPa"], 704.0);
    close(&body["buckling_force_kN"], 3080.0);
}

#[test]
fn the_worst_moment_does_not_join_peaks_that_come_at_different_times() {
    let loads = commanded(&[(2.2e6, 0.0), (0.0, 30e6)]);
    let body = &json(&Setup::new(PIPE).assess(&loads))["specimen"];
    close(&body["equivalent_stress_MPa"], 2.2e6 / 3401.0);
}

#[test]
fn every_point_of_the_envelope_is_at_yield() {
    let pipe = Setup::new(PIPE);
    for (force, torque) in pipe.under(0.0, 0.0).envelope().unwrap() {
        close(&json(&pipe.under(force, torque))["specimen"]["equivalent_stress_MPa"], 931.0);
    }
}

#[test]
fn yield_and_buckling_are_warned_of() {
    let pipe = Setup::new(PIPE);
    assert!(pipe.under(3.1e6, 0.0).warnings().is_empty());
    warns(&pipe.under(3.1e6, 30e6), "will yield");
    assert!(pipe.under(-1.5e6, 0.0).warnings().is_empty());
    warns(&pipe.under(-2.5e6, 0.0), "buckles");
    let clamped = Loads { buckling_factor: 0.5, ..ramp(-2.5e6, 0.0) };
    assert!(pipe.assess(&clamped).warnings().is_empty());
}

#[test]
fn restrained_heating_compresses_in_proportion_to_the_heated_length_up_to_yield() {
    let part = Setup::new(&with(PIPE, r#"heated_length = "0.5 m""#));
    close(part.specimen.restrained_force(300.0), -210e3 * 3401.0 * 12e-6 * 300.0 / 4.0);
    let whole = Setup::new(&with(PIPE, r#"yield_strength = "500 MPa""#));
    close(whole.specimen.restrained_force(300.0), -500.0 * 3401.0);
    close(whole.specimen.restrained_force(-300.0), 500.0 * 3401.0);
}

#[test]
fn restrained_heating_starts_from_the_force_at_the_lock() {
    let assessment = programme(&with(PIPE, r#"heated_length = "0.5 m""#), LOCKED);
    let body = &json(&assessment)["specimen"];
    close(&body["restrained_force_kN"], -642.8);
    close(&body["worst_force_kN"], 200.0 - 642.8);
    assert!(assessment.warnings().is_empty());
}

#[test]
fn a_pipe_that_yielded_when_hot_is_in_tension_when_cold() {
    let assessment = programme(&with(PIPE, r#"yield_strength = "500 MPa""#), LOCKED);
    warns(&assessment, "will yield");
    warns(&assessment, "buckles");
    close(assessment.path().last().unwrap().0, (756.0 - 500.0) * 3401.0);
}

#[test]
fn a_commanded_stroke_is_warned_of_like_the_force_that_it_gives() {
    let push = |stroke| format!(r#"{{ kind = "ramp", stroke = "{stroke}", time = "1 h" }}"#);
    assert!(programme(PIPE, &push("-2 mm")).warnings().is_empty());
    warns(&programme(PIPE, &push("-8 mm")), "buckles");
}

#[test]
fn a_grade_is_its_number_in_ksi_however_it_is_typed() {
    let pipe = without(PIPE, "yield_strength");
    for (grade, mpa) in [
        ("E-75", 517.1),
        ("X95", 655.0),
        ("g 105", 723.9),
        ("S–135", 930.8),
        ("J-55", 379.2),
        ("L80", 551.6),
        ("P-110", 758.4),
    ] {
        let setup = Setup::new(&with(&pipe, &format!("grade = \"{grade}\"")));
        close(setup.specimen.yield_strength(), mpa);
    }
    refuses_each(&pipe, &[r#"grade = "S-153""#]);
    refuses_each(&with(&pipe, r#"material = "titanium""#), &[r#"grade = "S-135""#]);
}

#[test]
fn a_light_material_buckles_sooner_and_the_files_own_constants_come_first() {
    let light = with(PIPE, r#"material = "Aluminum""#);
    let buckling = |text| json(&Setup::new(text).under(0.0, 0.0))["specimen"].clone();
    close(&buckling(&light)["buckling_force_kN"], 3080.0 * 71.0 / 210.0);
    close(Setup::new(&with(&light, r#"modulus = "73 GPa""#)).specimen.modulus(), 73e3);
}

#[test]
fn nothing_is_assumed_of_a_composite() {
    let composite = with(PIPE, r#"material = "composite""#);
    assert_eq!(refused_line(&composite), r#"material = "composite""#);
    let setup = Setup::new(&with(&composite, r#"modulus = "60 GPa""#));
    let assessment = setup.assess(&Loads { temperature_rise: Some(50.0), ..ramp(1e5, 1e6) });
    warns(&assessment, "`expansion`");
    warns(&assessment, "torsion");
    assert!(json(&assessment)["specimen"]["restrained_force_kN"].is_null());
}

#[test]
fn a_specimen_with_only_an_id_has_no_figures() {
    let assessment = Setup::new("[specimen]\nid = \"X\"").under(1e6, 1e6);
    let json = json(&assessment);
    assert!(json["specimen"].as_object().unwrap().values().all(Value::is_null));
    assert!(json["connection"].is_null() && assessment.rows().is_empty());
}

#[test]
fn a_solid_bar_has_a_bore_of_zero() {
    let bar = Setup::new(&with(&without(PIPE, "wall"), r#"bore = "0 mm""#));
    close(bar.specimen.area(), 12_668.0);
}

#[test]
fn an_impossible_pipe_is_refused_at_its_line() {
    refuses_each(
        PIPE,
        &[
            r#"id = " ""#,
            r#"wall = "63.5 mm""#,
            r#"wall = "-1 mm""#,
            r#"outer_diameter = "0 mm""#,
            r#"outer_diameter = "1e200 mm""#,
            r#"heated_length = "3 m""#,
            r#"bore = "100 mm""#,
            r#"area = "100 mm2""#,
            r#"grade = "S-135""#,
            r#"material = "cheese""#,
            r#"yield_strength = "931 GPa""#,
            r#"tensile_strength = "900 MPa""#,
            r#"expansion = "12 /K""#,
            "poisson = nan",
        ],
    );
    refuses_each(&without(PIPE, "wall"), &[r#"bore = "127 mm""#, r#"bore = "-1 mm""#]);
}
