use super::*;

const PIN: &str =
    r#"kind = "pin"; diameter = "18 mm"; yield_strength = "590 MPa"; safety_factor = 6"#;
const LUG: &str = r#"kind = "lug"; count = 2; thickness = "10 mm"; width = "34.45 mm"
hole = "26 mm"; yield_strength = "355 MPa"; safety_factor = 2"#;
const CHAIN: &str =
    r#"kind = "chain"; diameter = "8.33 mm"; yield_strength = "275 MPa"; safety_factor = 3"#;
const BEAM: &str = r#"kind = "beam"; diameter = "131.74 mm"; lever = "67 mm"
yield_strength = "450 MPa"; tensile_strength = "700 MPa"; safety_factor = 2.25"#;
const SHAFT: &str =
    r#"kind = "shaft"; diameter = "49.5 mm"; shear_strength = "630 MPa"; safety_factor = 3"#;
const ANCHOR: &str = r#"kind = "rope-anchor"; wraps = 4; drum_friction = 0.1; clamp_friction = 0.2
bolts = 8; bolt_force = "171.72 kN"; safety_factor = 2.25"#;
const DRUM: &str = r#"kind = "rope-drum"; rope_diameter = "14 mm"; groove_pitch = "14.7 mm"
mean_radius = "159 mm"; wall = "18 mm"; layers = 2; yield_strength = "355 MPa"; safety_factor = 1.5"#;
const WINCH: &str = r#"kind = "winch"; power = "65 kW"; speed = "2880 /min"; ratio = 56.25
efficiency = [0.84, 0.75, 0.93]; diameter = "500 mm""#;

/// A programme with this one fixture, some of its keys changed.
fn file(keys: &str, changes: &str) -> String {
    let text = format!("[specimen]\nid = \"X\"\n[[fixture]]\nname = \"part\"\n{keys}");
    let changes = changes.split("; ").filter(|change| !change.is_empty());
    changes.fold(text.replace("; ", "\n"), |text, change| with(&text, change))
}

fn part(keys: &str, changes: &str, force: f64) -> Value {
    json(&Setup::new(&file(keys, changes)).under(force, 0.0))["fixtures"][0].clone()
}

#[track_caller]
fn carries(part: &Value, kilonewtons: f64, governed_by: &str) {
    close(&part["capacity_kN"], kilonewtons);
    assert_eq!(part["governed_by"], governed_by);
}

#[test]
fn a_pin_is_governed_by_the_lesser_of_shear_and_bearing() {
    carries(&part(PIN, "", 0.0), 30.0, "shear");
    let seat = r#"bearing_pressure = "60 MPa"; bearing_length = "20 mm"; diameter = "25 mm""#;
    let pin = part(PIN, seat, 15e3);
    carries(&pin, 30.0, "bearing");
    close(&pin["utilisation"], 0.5);
}

#[test]
fn lug_chain_and_shaft_give_their_worked_values() {
    carries(&part(LUG, "", 0.0), 30.0, "tension");
    carries(&part(CHAIN, "", 0.0), 10.0, "tension");
    let shaft = part(SHAFT, "", 0.0);
    close(&shaft["capacity_kNm"], 5.0);
    assert_eq!(shaft.get("capacity_kN"), None);
}

#[test]
fn a_beam_gives_its_worked_values() {
    carries(&part(BEAM, "", 0.0), 670.0, "bending");
    let tube = part(BEAM, r#"diameter = "200 mm"; wall = "3 mm""#, 0.0);
    carries(&tube, 90.1e3 * 450.0 / 2.25 / 67.0 / 1e3, "bending");
    let bar = r#"diameter = "140 mm"; safety_factor = 1"#;
    close(&part(BEAM, bar, 1507.5e3)["deflection_mm"], 0.0382);
    carries(&part(BEAM, &format!("{bar}; lever = \"5 mm\""), 0.0), 9159.0, "shear");
}

#[test]
fn a_rope_anchor_gives_its_worked_values() {
    let anchor = part(ANCHOR, "", 670e3);
    close(&anchor["tail_force_kN"], 122.11);
    close(&anchor["clamp_force_kN"], 610.55);
    close(&anchor["bolt_force_kN"], 171.72);
    carries(&anchor, 670.0, "clamp-bolts");
    let cell = r#"load_cell = "300 kN"; lever = "482.5 mm"; load_cell_lever = "804 mm""#;
    let anchor = part(ANCHOR, cell, 1507.5e3);
    close(&anchor["load_cell_force_kN"], 904.7);
    carries(&anchor, 499.9, "load-cell");
}

#[test]
fn the_layers_on_a_rope_drum_lie_at_their_worked_radii() {
    for (rope, pitch, radius, wall, ratios) in [
        (14.0, 14.7, 159.0, 18.0, [1.011, 1.021, 1.030, 1.037]),
        (15.0, 15.75, 181.75, 21.5, [1.011, 1.020, 1.028, 1.036]),
        (17.0, 17.85, 190.5, 22.0, [1.011, 1.021, 1.030, 1.038]),
    ] {
        for (layers, ratio) in (2..).zip(ratios) {
            let changes = format!(
                "rope_diameter = \"{rope} mm\"; groove_pitch = \"{pitch} mm\"; \
                 mean_radius = \"{radius} mm\"; wall = \"{wall} mm\"; layers = {layers}"
            );
            let drum = part(DRUM, &changes, 0.0);
            let radius = |key: &str| drum[key].as_f64().unwrap();
            let found = radius("crossing_radius_mm") / radius("parallel_radius_mm");
            assert!((found - ratio).abs() < 0.0006, "{changes}: {found}");
        }
    }
}

#[test]
fn a_rope_drums_shell_carries_the_pressure_of_all_layers() {
    let hoop = 1.3 * (10e3 / (14.7 * 175.0) + 10e3 / (14.7 * 186.92)) * 159.0 / 18.0;
    let drum = part(DRUM, "", 10e3);
    close(&drum["hoop_stress_MPa"], hoop);
    carries(&drum, 10.0 * 355.0 / 1.5 / hoop, "hoop-stress");
}

#[test]
fn a_winch_gives_its_worked_values() {
    let winch = part(WINCH, "", 0.0);
    close(&winch["drum_torque_kNm"], 7.103);
    carries(&winch, 7.103 / 0.25, "motor");
    let other = r#"speed = "1600 rpm"; ratio = 160; efficiency = 0.7"#;
    close(&part(WINCH, other, 20e3)["power_needed_kW"], 7.48);
}

#[test]
fn the_most_overloaded_fixture_is_named() {
    let more =
        "[[fixture]]\nname = \"swivel\"\nkind = \"rated\"\nforce = \"20 kN\"\ntorque = \"1 kNm\"";
    let setup = Setup::new(&format!("{}\n{more}", file(LUG, "")));
    assert_eq!(setup.under(20e3, 1e6).overloaded(), None);
    for (force, torque, load) in
        [(40e3, 0.0, "40 kN"), (-21e3, 0.0, "21 kN"), (0.0, -2e6, "2 kN·m")]
    {
        let (index, problem) = setup.under(force, torque).overloaded().unwrap();
        assert_eq!(index, 1);
        assert!(problem.message.starts_with(&format!("{load} overloads the fixture \"swivel\"")));
    }
}

#[test]
fn a_force_that_is_not_commanded_warns_and_does_not_refuse() {
    let rated = |force| {
        let pipe = with(PIPE, r#"tensile_strength = "1000 MPa""#);
        format!("{pipe}\n[[fixture]]\nname = \"part\"\nkind = \"rated\"\nforce = \"{force}\"")
    };
    let heated = programme(&rated("1 MN"), LOCKED);
    warns(&heated, "more than \"part\" can carry");
    close(&json(&heated)["specimen"]["weakest_link"]["at_kN"], 1000.0);
    // This part outlasts the pipe's yield, but not its fracture.
    let pull = r#"{ kind = "ramp", stroke = "100 mm", time = "1 h" }"#;
    warns(&programme(&rated("3.3 MN"), pull), "may reach 3.401 MN");
    assert!(!programme(&rated("3.5 MN"), pull).warnings().concat().contains("part"));
}

#[test]
fn pushing_on_a_chain_is_warned_of() {
    warns(&Setup::new(&file(CHAIN, "")).under(-1e3, 0.0), "slack");
}

#[test]
fn an_impossible_fixture_is_refused_at_its_line() {
    for (keys, changes) in [
        (PIN, r#"diameter = "0 mm"; safety_factor = 0.5; safety_factor = nan; hole = "5 mm""#),
        (LUG, r#"hole = "40 mm"; count = 0; kind = "lugs""#),
        (BEAM, r#"wall = "70 mm"; tensile_strength = "400 MPa""#),
        (ANCHOR, "wraps = -1; drum_friction = 10; bolts = 0"),
        (DRUM, r#"groove_pitch = "13 mm"; groove_pitch = "28 mm"; wall = "400 mm"; layers = 999"#),
        (WINCH, r#"efficiency = 70; efficiency = [2, 0.4]; efficiency = "70 %""#),
    ] {
        refuses_each(&file(keys, ""), &changes.split("; ").collect::<Vec<_>>());
    }
}

#[test]
fn a_fixture_that_says_too_little_is_refused_at_its_heading() {
    for text in [
        without(&file(CHAIN, ""), "safety_factor"),
        file(PIN, r#"bearing_length = "20 mm""#),
        file(r#"kind = "rated""#, ""),
        file(ANCHOR, "wraps = 1e6"),
    ] {
        assert_eq!(refused_line(&text), "[[fixture]]");
    }
}
