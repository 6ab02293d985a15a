use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::strength::{Ring, thread::Thread};

fn joint() -> String {
    PIPE.to_owned()
        + r#"
[specimen.connection]
box_outer_diameter = "168.2 mm"
pitch_diameter = "124 mm"
bore = "82.6 mm"
thread_length = "95 mm"
shoulder_length = "16 mm"
pitch = "6.35 mm"
flank_angle = "30 deg"
preload = "2 MN"
"#
}

fn thread(text: &str) -> Thread {
    Setup::new(text).specimen.connection.as_ref().unwrap().thread()
}

#[test]
fn the_connection_gives_its_worked_values() {
    let thread = thread(&joint());
    close(thread.box_.area(), 10_143.6);
    close(thread.pin.area(), 6717.7);
    close(thread.decay(), 0.027_121);
    let assessment = Setup::new(&joint()).under(1.5e6, 0.0);
    let connection = &json(&assessment)["connection"];
    close(&connection["shoulder_force_kN"], 1034.4);
    close(&connection["opens_at_kN"], 3106.8);
    for (station, load) in [(0, 24.43), (10, 20.51), (20, 55.62)] {
        close(&connection["profile"][station]["line_load_kN_per_mm"], load);
    }
    assert_eq!(connection["thread_loads_kN"].as_array().unwrap().len(), 15);
    assert!(assessment.warnings().is_empty());
}

#[test]
fn a_shoulder_far_from_the_thread_acts_as_two_springs() {
    let far = thread(&with(&joint(), r#"shoulder_length = "1000 m""#));
    close(far.shoulder_force(1.5e6), 1097.6e3);
}

#[test]
fn stresses_and_opening_at_the_shoulder_follow_from_the_line_load() {
    let at_shoulder = &json(&Setup::new(&joint()).under(1.5e6, 0.0))["connection"]["profile"][20];
    // By hand from q = 55.62 kN/mm, FL = 2534.4 kN and FS = 1034.4 kN.
    for (key, value) in [
        ("radial_MPa", -82.43),
        ("pin_axial_MPa", 377.3),
        ("pin_hoop_MPa", -213.9),
        ("box_axial_MPa", -101.98),
        ("box_hoop_MPa", 278.7),
        ("radial_opening_mm", 0.1879),
    ] {
        close(&at_shoulder[key], value);
    }
}

#[test]
fn a_steel_joint_on_light_pipe_opens_as_steel_does() {
    let opening = |text: &str| {
        json(&Setup::new(text).under(1.5e6, 0.0))["connection"]["radial_opening_mm"].clone()
    };
    let light = joint().replace("length = \"2 m\"", "material = \"aluminium\"");
    assert!(opening(&light).as_f64() > Some(0.5));
    close(opening(&format!("{light}material = \"steel\"")), 0.1879);
}

#[test]
fn an_opened_shoulder_carries_nothing_and_is_warned_of() {
    let assessment = Setup::new(&joint()).under(3.15e6, 0.0);
    warns(&assessment, "shoulder opens at 3.107 MN");
    assert_eq!(json(&assessment)["connection"]["shoulder_force_kN"], 0.0);
    close(assessment.thread_loads().iter().sum::<f64>(), 3.15e6);
}

#[test]
fn a_weak_pin_is_warned_of() {
    let weak = format!("{}yield_strength = \"450 MPa\"", joint());
    warns(&Setup::new(&weak).under(1.5e6, 0.0), "pin will yield");
}

#[test]
fn compression_that_lifts_the_flanks_is_said_to_be_past_the_model() {
    let (setup, thread) = (Setup::new(&joint()), thread(&joint()));
    let lifts = thread.lifts_at();
    assert!(thread.line_load(0.99 * lifts, 0.0) > 0.0 && thread.line_load(1.01 * lifts, 0.0) < 0.0);
    assert!(setup.under(0.99 * lifts, 0.0).warnings().is_empty());
    let both_ways = commanded(&[(1e6, 0.0), (1.01 * lifts, 0.0)]);
    warns(&setup.assess(&both_ways), "does not hold");
}

#[test]
fn a_thread_too_long_for_cosh_stays_finite() {
    let assessment = Setup::new(&with(&joint(), r#"thread_length = "40 m""#)).under(1.5e6, 0.0);
    assert!(!json(&assessment)["connection"].to_string().contains("null"));
    close(assessment.thread_loads().iter().sum::<f64>(), 1.5e6 + 1097.6e3);
}

#[test]
fn an_impossible_connection_is_refused_at_its_line() {
    refuses_each(
        &joint(),
        &[
            r#"pitch_diameter = "170 mm""#,
            r#"bore = "124 mm""#,
            r#"thread_length = "0 mm""#,
            r#"thread_length = "1e9 m""#,
            r#"shoulder_length = "-1 mm""#,
            r#"pitch = "100 mm""#,
            r#"flank_angle = "90 deg""#,
            r#"preload = "-2 MN""#,
            r#"material = "wood""#,
        ],
    );
}

const RUNGS: usize = 1000;

/// Pin and box as bars joined by springs. Gives the force in the pin after each spring, and the
/// length that make-up must take up at the shoulder, times the modulus.
fn ladder(thread: &Thread, tension: f64, shoulder: f64) -> (Vec<f64>, f64) {
    let (pin, box_) = (thread.pin.area(), thread.box_.area());
    let step = thread.length / RUNGS as f64;
    let swelling = (thread.pin.outer / 2.0 * thread.flank).powi(2) * (1.0 / pin + 1.0 / box_);
    let spring = (swelling + thread.tooth_constant * thread.pitch) / step;
    // Two neighbouring springs differ by what the bars between them stretch: a tridiagonal system.
    let diagonal = 2.0 + step * (1.0 / pin + 1.0 / box_) / spring;
    let right = step * tension / box_ / spring;
    let mut sweep = vec![(0.0, 0.0)];
    for n in 1..RUNGS {
        let (gain, offset) = sweep[n - 1];
        sweep.push((1.0 / (diagonal - gain), (right + offset) / (diagonal - gain)));
    }
    let mut force = vec![tension + shoulder; RUNGS + 1];
    for n in (0..RUNGS).rev() {
        force[n] = sweep[n].0 * force[n + 1] + sweep[n].1;
    }
    let neck = (thread.shoulder_length + step / 2.0) * (force[RUNGS] / pin + shoulder / box_);
    let taken_up = spring * (force[RUNGS] - force[RUNGS - 1]) + neck;
    (force, taken_up)
}

/// The shoulder force at which the ladder takes up the same length as it did at make-up.
fn ladder_shoulder(thread: &Thread, tension: f64) -> f64 {
    let per_newton = ladder(thread, 0.0, 1.0).1;
    (thread.preload - ladder(thread, tension, 0.0).1 / per_newton).max(0.0)
}

#[test]
fn the_worked_connection_agrees_with_the_ladder_to_five_digits() {
    let thread = thread(&joint());
    assert!((ladder_shoulder(&thread, 1.5e6) / thread.shoulder_force(1.5e6) - 1.0).abs() < 1e-5);
}

prop_compose! {
    fn threads(longest: f64)(
        bore in 0.0..200.0,
        (pin_wall, box_wall) in (5.0..40.0, 5.0..40.0),
        length in 20.0..longest,
        shoulder_length in 0.0..50.0,
        pitch in 2.0..12.0,
        flank in 0.0..1.0,
        preload in 0.0..5e6,
    ) -> Thread {
        let middle: f64 = bore + 2.0 * pin_wall;
        let pin = Ring { outer: middle, bore };
        let box_ = Ring { outer: middle + 2.0 * box_wall, bore: middle };
        Thread { pin, box_, length, shoulder_length, pitch, flank, tooth_constant: 0.003, preload }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_threads_loads_sum_to_tension_and_shoulder_force(
        thread in prop_oneof![threads(200.0), threads(50e3)],
        tension in -5e6..10e6,
    ) {
        let sum: f64 = thread.loads(tension).iter().sum();
        prop_assert!((sum - tension - thread.shoulder_force(tension)).abs() < 1e-3);
    }

    #[test]
    fn the_closed_form_agrees_with_a_ladder_of_springs(
        thread in threads(200.0),
        tension in -5e6..10e6f64,
    ) {
        let tolerance = 1e-3 * (thread.preload + tension.abs());
        let shoulder = ladder_shoulder(&thread, tension);
        prop_assert!((shoulder - thread.shoulder_force(tension)).abs() < tolerance);
        for (n, force) in ladder(&thread, tension, shoulder).0.iter().enumerate() {
            let x = thread.length * n as f64 / RUNGS as f64;
            prop_assert!((force - thread.pin_force(tension, x)).abs() < tolerance);
        }
    }
}
