//! Made-up pulls, whose true results are known.

use proptest::prelude::*;

use super::{Gathered, Loading};
use crate::units::Dimension;

/// Stress and strain of a Ramberg–Osgood material, up to this stress.
fn smooth(modulus: f64, proof: f64, exponent: i32, top: f64, points: u32) -> Vec<(f64, f64)> {
    let stresses = (0..=points).map(|n| top * f64::from(n) / f64::from(points));
    stresses.map(|s| (s, s / modulus + 0.002 * (s / proof).powi(exponent))).collect()
}

/// Straight lines between corners of stress and strain.
fn through(corners: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let between =
        |c: &[(f64, f64)], t: f64| (c[0].0 + t * (c[1].0 - c[0].0), c[0].1 + t * (c[1].1 - c[0].1));
    corners
        .windows(2)
        .flat_map(|c| (1..=200).map(move |n| between(c, f64::from(n) / 200.0)))
        .collect()
}

fn results(curve: &[(f64, f64)], broke: bool) -> serde_json::Value {
    let timed = || (0..).map(f64::from).zip(curve);
    let largest = timed().map(|(t, p)| (t, p.0)).reduce(|a, b| if b.1 > a.1 { b } else { a });
    let mut gathered = Gathered::new(largest.unwrap());
    timed().for_each(|(time, p)| gathered.push(time, p.0, [Some(p.1), None], Some(p.1)));
    let loading = Loading::new(gathered.curves[0].loading());
    let pull = gathered.results(Dimension::Pressure, Ok(1.0), broke, &loading, "");
    serde_json::to_value(pull.section).unwrap()
}

#[track_caller]
fn near(results: &serde_json::Value, key: &str, expected: f64, share: f64) {
    let found = results[key].as_f64().unwrap_or(f64::NAN);
    assert!((found / expected - 1.0).abs() <= share, "{key} should be {expected}: {results:#}");
}

const MILD_STEEL: [(f64, f64); 6] =
    [(0.0, 0.0), (400.0, 0.002), (370.0, 0.0025), (370.0, 0.02), (520.0, 0.15), (400.0, 0.25)];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: proptest::test_runner::RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn modulus_and_proof_strength_survive_noise_slack_and_an_offset(
        modulus in 60e3..220e3,
        proof in 200.0..1200.0f64,
        exponent in 10..40,
        points in 150..3000u32,
        noise in 0.0..2e-5,
        slack in 0.0..1e-3,
        offset in -0.01..0.01,
        seed: u64,
    ) {
        let mut random = fastrand::Rng::with_seed(seed);
        let top = proof * 40f64.powf(1.0 / f64::from(exponent));
        let mut curve = smooth(modulus, proof, exponent, top, points);
        for (stress, strain) in &mut curve {
            *strain += offset + slack * (*stress / proof / 0.15).min(1.0) + noise * (random.f64() - 0.5);
            *stress += 1e-3 * proof * (random.f64() - 0.5);
        }
        let results = results(&curve, true);
        near(&results, "modulus_GPa", modulus / 1e3, 0.025);
        near(&results, "rp02_MPa", proof, 0.005);
        near(&results, "rm_MPa", top, 0.002);
        prop_assert!(results["reh_MPa"].is_null());
    }
}

#[test]
fn a_yield_drop_gives_an_upper_yield_strength_and_the_plateau_the_proof_strengths() {
    let results = results(&through(&MILD_STEEL), true);
    for (key, value) in [("reh_MPa", 400.0), ("rp02_MPa", 370.0), ("rt05_MPa", 370.0)] {
        near(&results, key, value, 1e-3);
    }
    near(&results, "rm_MPa", 520.0, 1e-9);
    near(&results, "elongation_pct", 24.8, 2e-3);
}

#[test]
fn preloads_and_an_unloading_past_yield_change_nothing() {
    let preloads = [(0.0, 0.0), (200.0, 0.001), (20.0, 1e-4), (200.0, 0.001), (20.0, 1e-4)];
    let unloading = [(370.0, 0.003), (30.0, 0.0013), (370.0, 0.003)];
    let corners = [&preloads[..], &MILD_STEEL[1..3], &unloading, &MILD_STEEL[3..]].concat();
    let results = results(&through(&corners), true);
    near(&results, "modulus_GPa", 200.0, 1e-3);
    near(&results, "rp02_MPa", 370.0, 1e-3);
    near(&results, "reh_MPa", 400.0, 1e-3);
}

#[test]
fn a_material_that_hardens_to_five_times_its_yield_still_has_its_modulus_found() {
    let results = results(&through(&[(0.0, 0.0), (140.0, 0.0007), (700.0, 0.4)]), true);
    near(&results, "modulus_GPa", 200.0, 0.01);
}

#[test]
fn a_pull_that_stops_on_the_plateau_has_no_tensile_strength() {
    let results = results(&through(&MILD_STEEL[..4]), false);
    near(&results, "rp02_MPa", 370.0, 1e-3);
    assert!(results["why_none"]["rm_MPa"].as_str().unwrap().contains("ended before"));
    assert!(results["elongation_pct"].is_null());
}

#[test]
fn a_brittle_break_has_a_strength_but_no_proof_strength() {
    let mut curve = through(&[(0.0, 0.0), (60.0, 0.02)]);
    curve.push((0.5, 0.021));
    let results = results(&curve, true);
    near(&results, "modulus_GPa", 3.0, 1e-3);
    near(&results, "rm_MPa", 60.0, 1e-9);
    near(&results, "total_elongation_pct", 2.0, 1e-3);
    assert!(results["rp02_MPa"].is_null() && results["reh_MPa"].is_null());
}

#[test]
fn an_extensometer_that_is_taken_off_gives_no_elongation() {
    for removed in [0.0, 0.03] {
        let read =
            |(stress, strain): (f64, f64)| (stress, if strain > 0.03 { removed } else { strain });
        let results =
            results(&through(&MILD_STEEL).into_iter().map(read).collect::<Vec<_>>(), true);
        near(&results, "rp02_MPa", 370.0, 1e-3);
        near(&results, "rm_MPa", 520.0, 1e-9);
        assert!(results["why_none"]["elongation_pct"].as_str().unwrap().contains("taken off"));
    }
}

#[test]
fn strain_that_is_all_noise_gives_no_modulus() {
    let mut random = fastrand::Rng::with_seed(3);
    let curve: Vec<_> = (0..500).map(|n| (f64::from(n), 1e-4 * random.f64())).collect();
    let results = results(&curve, true);
    assert!(results["modulus_GPa"].is_null() && results["rp02_MPa"].is_null(), "{results}");
}
