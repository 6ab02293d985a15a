use super::*;

#[test]
fn every_example_passes_its_check_and_runs_to_its_end() {
    let lab = Lab::new();
    let written = lab.json(&["init", "."])["written"].clone();
    let names = written.as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    let examples: Vec<_> = names.filter(|n| n.ends_with(".toml") && *n != "rig.toml").collect();
    assert!(examples.len() >= 7);
    for name in examples {
        let plan = lab.json(&["check", name]);
        let run = lab.json(&["run", name, "--sim", "--fast"]);
        let breaks = ["pull.toml", "demo.toml"].contains(&name);
        assert_eq!(run["outcome"], if breaks { "fractured" } else { "completed" }, "{name}");
        assert!(breaks || run["valid_cycles"] == plan["cycles"], "{name}: {run}");
        assert_eq!(run["simulated"], true);
    }
}

#[test]
fn init_overwrites_nothing() {
    let lab = Lab::new();
    lab.write("rig.toml", "ours");
    assert_eq!(lab.json(&["init", "."])["kept"][0], "rig.toml");
    assert_eq!(lab.read("rig.toml"), "ours");
}

#[test]
fn a_frequency_beyond_the_pumps_is_refused_and_the_one_that_is_named_works() {
    let step = r#"{ kind = "cycle", force = { min = "0 MN", max = "2 MN" }, frequency = "$f", cycles = 9 }"#;
    let lab = lab(&[]);
    lab.write("test.toml", programme(&[step]) + "parameters = { f = \"2 Hz\" }");
    let refusal = lab.fails(2, &["check", "test.toml"]);
    assert_eq!(refusal, lab.fails(2, &["run", "test.toml", "--sim", "--fast"]));
    let help = refusal.split_once("= help:").unwrap().1;
    let named = help.split_once(" Hz").unwrap().0.rsplit([' ', '"']).next().unwrap();
    let plan = lab.json(&["check", "test.toml", "--set", &format!("f={named} Hz")]);
    assert_eq!(plan["cycles"], 9);
}

#[test]
fn check_draws_its_curves_and_the_schemas_know_the_keys() {
    let lab = lab(&[RAMP, &cycles(3)]);
    lab.ok(&["check", "test.toml", "--plot", "curves.svg"]);
    assert!(lab.read("curves.svg").contains("kN") && !lab.path("data").exists());
    let schemas = lab.json(&["schema"]);
    assert!(schemas["programme"]["properties"]["step"].is_object());
    assert!(schemas["rig"]["properties"]["channels"].is_object());
}
