//! `piperig analyse` on 22 recordings from real machines, against their labels.
#![allow(clippy::unwrap_used)]

#[path = "../common/mod.rs"]
mod common;

use common::{Lab, shared};
use serde_json::Value;

#[test]
#[ignore = "needs the reference recordings"]
fn real_recordings_are_read_and_judged_with_no_options() {
    let manifest = std::fs::read(shared("recordings/manifest.json")).unwrap();
    let labels: Vec<Value> = serde_json::from_slice(&manifest).unwrap();
    let (lab, mut missed, mut misread) = (Lab::new(), Vec::new(), Vec::new());
    for label in &labels {
        let name = label["file"].as_str().unwrap();
        let path = shared("recordings").join(name);
        let result = lab.json(&["analyse", path.to_str().unwrap()]);
        assert_eq!(result["rows"], label["data_rows"], "{name}");

        let notes = result["read_as"].to_string();
        let took = |role: &str, column: &Value| {
            column["index"]
                .as_u64()
                .is_none_or(|at| notes.contains(&format!("\"{role}: column {} ", at + 1)))
        };
        let Value::Object(columns) = &label["columns"] else { panic!("{name} has no columns") };
        let load = if columns["force"]["is_stress"] == true { "stress" } else { "force" };
        let roles = [(load, "force"), ("stroke", "displacement"), ("time", "time")];
        if !roles.iter().all(|(role, key)| took(role, &columns[*key])) {
            misread.push(name);
        }

        let window: Option<(u64, u64)> =
            serde_json::from_value(label["fracture_window"].clone()).unwrap();
        match (result["fracture"]["row"].as_u64(), window) {
            (Some(row), Some((from, to))) => {
                assert!((from - 2..=to + 10).contains(&row), "{name}: {row}")
            }
            (Some(row), None) => panic!("a false alarm in {name} at row {row}"),
            (None, Some(_)) => missed.push(name),
            (None, None) => {}
        }
    }
    println!(
        "{} recordings; missed {missed:?}; other columns than labelled {misread:?}",
        labels.len()
    );
    assert!(labels.len() >= 22 && missed.len() <= 1 && misread.len() <= 1);
}
