use std::{fs, os::unix::fs::symlink};

use serde_json::{Value, json};

use crate::{
    common::Lab,
    served::{HOLD, Served},
};

/// Fills in every field of all three kinds, with some changed.
fn form(changes: Value) -> Value {
    let mut form = json!({
        "kind": "hold", "mount": "bearing", "force": "100 kN", "ramp_time": "5 s",
        "specimen": { "id": "F-1", "outer_diameter": "127 mm", "wall": "9,19 mm", "length": "2 m" },
        "torque": "2 kNm", "temperature": "50 °C", "heat_time": "30 s", "hold_time": "1 min",
        "force_max": "0,3 MN", "frequency": "0.2 Hz", "cycles": 2, "temperature_max": "80 °C",
        "rise": "1 min", "dwell_high": "10 s", "fall": "1 min", "dwell_low": "0 s",
        "stroke_limit": "20 mm", "thin": true,
    });
    form.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    form
}

#[test]
fn each_kind_of_form_becomes_a_file_that_the_command_line_takes() {
    let served = Served::new(&[]);
    for (kind, cycles) in [("hold", 0), ("pulsate", 2), ("thermal", 2)] {
        let form = form(json!({ "kind": kind }));
        let checked = served.post("check", json!({ "form": form })).json();
        assert_eq!(checked["rehearsal"]["outcome"], "completed", "{kind}");
        assert!(checked["curves"][0]["points"].as_array().unwrap().len() > 100);
        let saved = served.post("programmes", form).json();
        let file = format!("data/programmes/{}", saved["file"].as_str().unwrap());
        assert_eq!(checked["text"], served.lab.read(&file));
        let own = served.lab.json(&["check", &file]);
        assert_eq!((&own["cycles"], &own["duration_s"]), (&json!(cycles), &checked["duration_s"]));
    }
}

#[test]
fn a_refusal_names_the_field_of_the_form() {
    let served = Served::new(&[]);
    for (changes, field, words) in [
        (json!({ "force": "12 MN" }), "force", "8 MN"),
        (json!({ "force": "1,500 kN" }), "force", "1500"),
        (json!({ "hold_time": "" }), "hold_time", "missing"),
        (json!({ "temperature": "400 °C" }), "temperature", "350"),
        (json!({ "mount": "support-ring" }), "torque", "bearing"),
        (json!({ "specimen": { "id": "1", "length": "2" } }), "specimen.length", "unit"),
        (json!({ "kind": "pulsate", "force_max": "9 MN" }), "force_max", "8 MN"),
        (json!({ "kind": "pulsate", "frequency": "20 Hz" }), "frequency", "too short"),
    ] {
        let fault = served.post("start", json!({ "form": form(changes) })).refused(422, words);
        assert_eq!(fault["field"], field, "{fault}");
    }
    assert_eq!(served.get("runs").json(), json!([]));
}

#[test]
fn a_name_stays_text_and_no_file_is_overwritten() {
    let served = Served::new(&[]);
    let name = "../Hold\"\nreverse_torque = true";
    let saved = served.post("programmes", form(json!({ "name": name }))).json();
    assert_eq!(saved["file"], "hold-reverse-torque-true.toml");
    assert_eq!(saved["name"], name.replace('\n', " "));
    let example = served.lab.read("data/programmes/hold.toml");
    for (force, file) in [("1 kN", "hold-2.toml"), ("2 kN", "hold-3.toml"), ("1 kN", "hold-2.toml")]
    {
        let form = form(json!({ "name": "Hold", "force": force }));
        assert_eq!(served.post("programmes", form).json()["file"], file);
    }
    assert_eq!(served.lab.read("data/programmes/hold.toml"), example);
}

#[test]
fn nothing_outside_the_folder_is_read() {
    let lab = Lab::new();
    fs::create_dir(lab.path("folder")).unwrap();
    lab.write("outside.toml", HOLD);
    lab.write("outside.csv", "time_s,force_kN\n0,0\n10,10\n");
    lab.write("folder/inside.csv", lab.read("outside.csv"));
    symlink(lab.path("outside.toml"), lab.path("folder/link.toml")).unwrap();
    let served = Served::of(lab, &["--programmes", "folder"]);
    let whole = served.lab.path("outside.toml");
    for name in
        ["../outside.toml", whole.to_str().unwrap(), "link.toml", "inside.csv", "", "\0.toml"]
    {
        served.post("check", json!({ "programme": name })).refused(404, "there is no file");
    }
    let play = |file: &str| {
        let step = format!("step = [{{ kind = 'history', file = '{file}' }}]");
        let text = format!("mount = 'bearing'\nspecimen = {{ id = '1' }}\n{step}");
        served.post("check", json!({ "text": text }))
    };
    play("inside.csv").json();
    play("../outside.csv").refused(422, "there is no file");
    play(served.lab.path("outside.csv").to_str().unwrap()).refused(422, "there is no file");
    assert_eq!(served.get("programmes").json()[0]["name"], Value::Null);
}

#[test]
fn no_depth_of_nesting_ends_the_daemon() {
    let served = Served::new(&[]);
    let repeat = |depth| format!("[[{}step]]\nkind = 'repeat'\ntimes = 2\n", "step.".repeat(depth));
    let dotted = format!("{{ {}a = ", "a.".repeat(70)).repeat(70);
    for text in [(0..70).map(repeat).collect(), format!("a = {dotted}1{}", "}".repeat(70))] {
        served.lab.write("data/programmes/deep.toml", &text);
        assert!(served.get("programmes").json()[0]["error"].is_string());
        served.post("start", json!({ "text": text })).refused(422, "help");
    }
}

#[test]
fn what_starts_is_what_was_rehearsed() {
    let served = Served::new(&[]);
    let listed = served.get("programmes").json();
    assert!(listed.as_array().unwrap().iter().all(|example| example["error"].is_null()));
    assert_eq!(listed[0]["parameters"], json!({ "peak": "1.6 MN", "cycles": "1000" }));
    let parameters = json!({ "peak": "1 MN", "cycles": "3", "specimen.id": "DP-7" });
    let mut choice = json!({ "programme": "fatigue.toml", "parameters": parameters });
    choice["digest"] = served.post("check", choice.clone()).json()["digest"].clone();
    let (path, text) =
        ("data/programmes/fatigue.toml", served.lab.read("data/programmes/fatigue.toml"));
    served.lab.write(path, text.replace("12 kNm", "18 kNm"));
    served.post("start", choice.clone()).refused(409, "has changed");
    served.lab.write(path, text);
    let run = served.post("start", choice).json();
    assert_eq!(
        (&run["specimen"], &run["programme"]),
        (&json!("DP-7"), &json!("Pulsating tension to 1 MN"))
    );
}
