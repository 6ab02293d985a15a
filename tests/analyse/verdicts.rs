use super::*;

fn row(rows: &[Row], options: &[&str]) -> Option<u64> {
    analyse(csv(rows), options)["fracture"]["row"].as_u64()
}

/// The pull up to its break, and then these forces while the stroke goes on.
fn pull_then(forces: impl IntoIterator<Item = f64>) -> Vec<Row> {
    let after =
        forces.into_iter().zip(BREAK..).map(|(f, row)| [0.5 * row as f64, 0.01 * row as f64, f]);
    pull()[..BREAK].iter().copied().chain(after).collect()
}

#[test]
fn a_collapse_on_the_last_rows_is_a_break() {
    assert_eq!(row(&pull_then([0.0]), &[]), Some(200));
    assert_eq!(row(&pull_then([19_000.0, 14_000.0]), &[]), Some(200));
    assert_eq!(row(&pull_then([]), &[]), None);
}

#[test]
fn a_drop_that_comes_back_is_no_break() {
    for rows in [1, 2, 20] {
        let forces = (0..60).map(|row| if row < rows { 0.0 } else { 24_000.0 });
        assert_eq!(row(&pull_then(forces), &[]), None, "{rows}");
    }
}

#[test]
fn a_spike_is_neither_the_largest_force_nor_a_break() {
    let mut rows = pull_then([]);
    rows[120][2] = 90_000.0;
    let result = analyse(csv(&rows), &[]);
    assert_eq!((&result["max_force_kN"], &result["fracture"]), (&24.0.into(), &Value::Null));
}

#[test]
fn an_unloading_is_no_break_however_few_rows_it_takes() {
    for steps in [1, 3, 50] {
        let mut rows = pull_then([]);
        let [time, stroke, force] = rows[BREAK - 1];
        let back = |step: u32| f64::from(step) / f64::from(steps);
        rows.extend(
            (1..=steps).map(|s| [time + back(s), stroke - 0.6 * back(s), force * (1.0 - back(s))]),
        );
        assert_eq!(row(&rows, &[]), None, "{steps}");
    }
}

#[test]
fn other_thresholds_give_another_verdict() {
    let halved = pull_then([12_000.0; 80]);
    assert_eq!(row(&halved, &[]), None);
    assert_eq!(row(&halved, &["--fracture-drop", "40%"]), Some(200));
}

#[test]
fn stress_and_strain_alone_or_a_torque_are_enough() {
    let stress =
        table("Strain (%),Stress (MPa)\n", &pull(), |[_, x, f]| format!("{x},{}", f / 50.0));
    let result = analyse(&stress, &["--area", "50 mm2"]);
    assert_eq!(
        (&result["max_force_kN"], &result["fracture"]["row"]),
        (&24.0.into(), &BREAK.into())
    );
    assert!(result["fracture"]["time_s"].is_null());

    let torsion = table("Angle (deg),Torque (Nm)\n", &pull(), |[_, x, f]| format!("{x},{f}"));
    assert_eq!(analyse(torsion, &[])["fracture"]["evidence"]["kind"], "twist-off");
    let alone = table("Force (N)\n", &pull(), |[.., f]| f.to_string());
    assert_eq!(analyse(alone, &[])["fracture"]["evidence"]["certainty"], "probable");
}

#[test]
fn a_record_of_a_few_rows_is_judged_too() {
    let rows = |last| {
        [0.0, 1e3, 2e3, 3e3, 4e3, last]
            .into_iter()
            .zip(0..)
            .map(|(f, n)| [f64::from(n), f64::from(n), f])
    };
    assert_eq!(row(&rows(10.0).collect::<Vec<_>>(), &[]), Some(5));
    assert_eq!(row(&rows(4.5e3).collect::<Vec<_>>(), &[]), None);
}

#[test]
fn a_break_counts_though_the_crosshead_then_drives_back() {
    let mut rows = pull_then([0.0; 2]);
    rows.extend((1..=4).map(f64::from).map(|n| [101.0 + n, 2.0 - 0.5 * n, 0.0]));
    assert_eq!(row(&rows, &[]), Some(200));
}

#[test]
fn a_load_that_dies_away_is_a_break_only_if_the_stroke_goes_on() {
    let mut rows = pull_then((1..=90).map(|row| 24_000.0 * (-f64::from(row) / 30.0).exp()));
    assert!(matches!(row(&rows, &[]), Some(200..=202)));
    rows[BREAK..].iter_mut().for_each(|row| row[1] = 1.99);
    assert_eq!(row(&rows, &[]), None);
}

#[test]
fn stick_slip_may_end_on_a_slip() {
    let slipping = (1..=200).map(|row| 14_000.0 + 500.0 * f64::from(row % 20));
    assert_eq!(row(&pull_then(slipping), &[]), None);
}

#[test]
fn a_few_rows_a_cycle_are_enough_to_tell_a_break_from_a_run_out() {
    for (rows_a_cycle, low) in [(2.0, 0.1), (2.0, -1.0), (4.0, 0.1), (7.3, -1.0)] {
        let cycling = |row: u32| {
            let phase = std::f64::consts::TAU * f64::from(row) / rows_a_cycle;
            let share = low + (1.0 - low) * 0.5 * (1.0 - phase.cos());
            [f64::from(row), share, 1e4 * share]
        };
        let whole: Vec<Row> = (0..293).map(cycling).collect();
        for rows in 285..=293 {
            assert_eq!(row(&whole[..rows], &[]), None, "{rows_a_cycle} {low} {rows}");
        }
        let runaway = (0..20).map(f64::from).map(|n| [293.0 + n, 1.5 + n, 5.0]);
        let broken: Vec<Row> = whole.into_iter().chain(runaway).collect();
        assert_eq!(row(&broken, &[]), Some(293), "{rows_a_cycle} {low}");
    }
}

#[test]
fn an_amplifiers_mark_for_overflow_is_no_load() {
    let mut rows = pull_then([]);
    rows[100..110].iter_mut().for_each(|row| row[2] = -1e9);
    let result = analyse(csv(&rows), &[]);
    assert_eq!((&result["max_force_kN"], &result["fracture"]), (&24.0.into(), &Value::Null));
}
