//! Real machines' recordings, changed in ways that must not change the verdict.

use std::{fs, path::PathBuf};

use serde_json::Value;

use crate::{
    detect::Settings,
    recording::{Choices, Recording, Series},
};

struct Labelled {
    name: String,
    recording: Recording,
    window: Option<(usize, usize)>,
}

fn recordings() -> Vec<Labelled> {
    let beside = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let folder =
        std::env::var_os("PIPERIG_SHARED").map_or(beside, PathBuf::from).join("recordings");
    let manifest: Value =
        serde_json::from_slice(&fs::read(folder.join("manifest.json")).unwrap()).unwrap();
    let labelled = |entry: &Value| {
        let name = entry["file"].as_str().unwrap().to_owned();
        let recording = Recording::read(&folder.join(&name), &Choices::default()).unwrap();
        assert_eq!(entry["data_rows"], recording.rows, "{name}");
        Labelled {
            name,
            recording,
            window: serde_json::from_value(entry["fracture_window"].clone()).unwrap(),
        }
    };
    manifest.as_array().unwrap().iter().map(labelled).collect()
}

fn each_series(recording: &mut Recording, change: impl Fn(&mut Series)) {
    let Recording {
        time, cycle, force, stress, stroke, strain, torque, twist, temperature, ..
    } = recording;
    let all = [time, cycle, force, stress, stroke, strain, torque, twist, temperature];
    all.into_iter().flatten().for_each(change);
}

fn scale(series: &mut Option<Series>, factor: f64) {
    series.iter_mut().flat_map(|series| &mut series.values).for_each(|value| *value *= factor);
}

/// Counts back from the last row, on which a break may end the file.
fn thin(recording: &mut Recording, stride: usize) {
    each_series(recording, |series| {
        series.values = series.values.iter().rev().step_by(stride).rev().copied().collect();
    });
}

fn add_noise(recording: &mut Recording, share: f64) {
    let mut random = fastrand::Rng::with_seed(3);
    let Recording { force, stress, stroke, strain, .. } = recording;
    for series in [force, stress, stroke, strain].into_iter().flatten() {
        let (low, high) = crate::detect::judge::range(&series.values);
        series
            .values
            .iter_mut()
            .for_each(|value| *value += share * (high - low) * (random.f64() - 0.5));
    }
}

#[test]
#[ignore = "needs the reference recordings"]
fn verdicts_hold_however_a_test_was_recorded() {
    type Change = fn(&mut Recording);
    // Each with its stride, and the right verdicts of 22 that it must keep.
    let changes: [(&str, Change, usize, usize); 9] = [
        ("as recorded", |_| {}, 1, 21),
        (
            "load's sign turned",
            |r| [&mut r.force, &mut r.stress].into_iter().for_each(|s| scale(s, -1.0)),
            1,
            21,
        ),
        ("stroke's sign turned", |r| scale(&mut r.stroke, -1.0), 1, 21),
        ("stroke in metres", |r| scale(&mut r.stroke, 1e-3), 1, 21),
        ("no time or cycle", |r| (r.time, r.cycle) = (None, None), 1, 21),
        ("every third row", |r| thin(r, 3), 3, 21),
        ("noise of 0.5 %", |r| add_noise(r, 0.005), 1, 21),
        ("strain for stroke", |r| r.stroke = r.stroke.take().filter(|_| r.strain.is_none()), 1, 21),
        ("load alone", |r| (r.stroke, r.strain) = (None, None), 1, 18),
    ];
    let (recordings, mut failures) = (recordings(), Vec::new());
    for (change, apply, stride, least) in changes {
        let (mut missed, mut false_alarms) = (Vec::new(), Vec::new());
        for Labelled { name, recording, window } in &recordings {
            let mut changed = recording.clone();
            apply(&mut changed);
            let row =
                changed.verdict(&Settings::default()).fracture.map(|found| found.row * stride);
            match (row, *window) {
                (None, None) => {}
                (Some(row), Some((from, to))) if (from - 2 * stride..=to + 10).contains(&row) => {}
                (Some(row), _) => false_alarms.push(format!("{name}:{row}")),
                (None, Some(_)) => missed.push(name),
            }
        }
        let right = recordings.len() - missed.len() - false_alarms.len();
        println!("{change}: {right} right; false {false_alarms:?}; missed {missed:?}");
        failures.extend((right < least || !false_alarms.is_empty()).then_some(change));
    }
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
#[ignore = "needs the reference recordings"]
fn a_recording_cut_off_anywhere_before_its_break_shows_none() {
    let (mut cuts, mut false_alarms) = (0, Vec::new());
    for Labelled { name, mut recording, window } in recordings() {
        let whole = window.map_or(recording.rows, |(from, _)| from);
        recording.others.clear();
        for rows in (whole / 10..=whole).rev().step_by(whole / 200) {
            each_series(&mut recording, |series| series.values.truncate(rows));
            cuts += 1;
            if let Some(found) = recording.verdict(&Settings::default()).fracture {
                false_alarms
                    .push(format!("{name} cut at {rows}, row {}: {}", found.row, found.evidence));
            }
        }
    }
    println!("{cuts} cuts");
    assert!(false_alarms.is_empty(), "{}", false_alarms.join("\n"));
}
