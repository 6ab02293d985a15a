//! Real machines' files, against the results that their own labs state.

use serde_json::Value;

use crate::{
    common::{Lab, shared},
    near,
};

/// Each recording's entry in the manifest, and its path with the options that give its sizes.
fn recordings() -> Vec<(Value, Vec<String>)> {
    let manifest = std::fs::read_to_string(shared("recordings/manifest.json")).unwrap();
    let arguments = |entry: Value| {
        let path = shared("recordings").join(entry["file"].as_str().unwrap());
        let sizes = [("area", "area_mm2", "mm2"), ("gauge-length", "gauge_length_mm", "mm")];
        let size = |(option, key, unit)| {
            Some(format!("--{option}={} {unit}", Value::as_f64(&entry[key as &str])?))
        };
        let sizes: Vec<String> = sizes.into_iter().filter_map(size).collect();
        (entry, [vec![path.display().to_string()], sizes].concat())
    };
    serde_json::from_str::<Vec<Value>>(&manifest).unwrap().into_iter().map(arguments).collect()
}

#[test]
#[ignore = "needs the public recordings"]
fn tensile_results_match_those_that_the_labs_state() {
    let (lab, mut compared) = (Lab::new(), 0);
    for (entry, arguments) in recordings() {
        let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
        for (theirs, ours, factor, share) in [
            ("Rm_MPa", "rm_MPa", 1.0, 0.002),
            ("Rp0.2_MPa", "rp02_MPa", 1.0, 0.005),
            ("ReH_MPa", "reh_MPa", 1.0, 0.005),
            ("E_GPa", "modulus_GPa", 1.0, 0.03),
            ("E_MPa", "modulus_GPa", 1e-3, 0.03),
            ("strain_at_break_pct", "total_elongation_pct", 1.0, 0.01),
        ] {
            let Some(stated) = entry["stated_results"][theirs].as_f64() else { continue };
            let found = lab.json(&[&["analyse"], &arguments[..]].concat())["tensile"][ours].clone();
            println!("{} {ours}: {found}, stated {}", entry["file"], stated * factor);
            near(&found, stated * factor, share);
            compared += 1;
        }
    }
    assert!(compared >= 7, "only {compared} results were compared");
}

#[test]
#[ignore = "needs the public recordings"]
fn every_recording_that_can_be_read_gives_a_report() {
    let (lab, mut reported) = (Lab::new(), 0);
    for (entry, arguments) in recordings() {
        let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
        if lab.output(&[&["import"], &arguments[..]].concat()).status.success() {
            assert_eq!(
                lab.ok(&["export", "last"]).lines().count() - 1,
                lab.json(&["analyse", "last"])["rows"]
            );
            lab.ok(&["report", "last", "--output", "report.html"]);
            assert!(!lab.read("report.html").contains("NaN"), "{}", entry["file"]);
            reported += 1;
        }
    }
    assert!(reported >= 20, "only {reported} recordings were read");
}
