use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::{heat::thermal, *};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    }
}

/// Steps that reach the limits of the programme below, and that take at least 4 s to cross them.
fn step() -> impl Strategy<Value = String> {
    let force = || prop_oneof![Just(-900), Just(1200), -900..1200];
    let wave = prop_oneof![
        Just(r#"period = "9 s""#),
        Just(r#"wave = "triangle", period = "8 s""#),
        Just(r#"wave = "trapezoid", rise = "4 s", dwell_high = "1 s", fall = "5 s""#),
    ];
    let simple = prop_oneof![
        (force(), 0..=20, 4..9).prop_map(|(f, t, s)| {
            format!(r#"{{ kind = "ramp", force = "{f} kN", torque = "{t} kNm", time = "{s} s" }}"#)
        }),
        force().prop_map(|f| format!(r#"{{ kind = "ramp", force = "{f} kN", rate = "400 kN/s" }}"#)),
        (-2.0..3.0).prop_map(|s: f64| format!(r#"{{ kind = "ramp", stroke = "{s:.2} mm", time = "5 s" }}"#)),
        (20..=40).prop_map(|t| format!(r#"{{ kind = "ramp", temperature = "{t} C", time = "6 s" }}"#)),
        Just(r#"{ kind = "hold", stroke = "locked", time = "1 s" }"#.to_owned()),
        (force(), force(), wave, 0..4, 1..4, any::<bool>()).prop_map(|(a, b, wave, phase, count, trim)| {
            let (min, max, phase) = (a.min(b).min(1000), a.max(b).max(a.min(b) + 200).min(1200), phase * 90);
            format!(
                r#"{{ kind = "cycle", force = {{ min = "{min} kN", max = "{max} kN" }}, torque = {{ min = "0 kNm", max = "20 kNm", phase = "{phase} deg" }}, {wave}, cycles = {count}, peak_control = {trim} }}"#
            )
        }),
    ];
    simple.prop_recursive(2, 6, 3, |inner| {
        let steps = prop::collection::vec(inner, 1..3);
        steps.prop_map(|steps| {
            format!(r#"{{ kind = "repeat", times = 2, step = [{}] }}"#, steps.join(", "))
        })
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_programme_yields_a_setpoint_outside_the_limits_or_a_jump(steps in prop::collection::vec(step(), 1..5)) {
        let rig = Rig::rp5().unwrap();
        let limits = r#"limits = { force = { min = "-900 kN", max = "1200 kN", margin = "2 MN" }, temperature = { max = "40 C" } }"#;
        let built = programme(&rig, &steps.iter().map(String::as_str).collect::<Vec<_>>(), limits);
        prop_assume!(built.is_ok());
        let mut trial = Trial::on(rig, built.unwrap(), |setup| setup);
        let mut before = trial.run.engine.axes();
        while trial.poll() && (trial.now() < 1.0 || !trial.is_safe()) {
            // As the PLC will read them.
            let demand = trial.run.engine.demand();
            let [p1, p2, temperature, torque] = [0, 1, 2, 3].map(|i| trial.rig.setpoints[i].scaling.linear(demand.setpoints[i]));
            let force = trial.rig.cylinder.as_ref().unwrap().force(p1, p2);
            prop_assert!((-900e3..=1200e3).contains(&force) && (0.0..=20e6).contains(&torque) && temperature <= 40.0);
            let now = trial.run.engine.axes();
            for (axis, most) in Axis::ALL.into_iter().zip([25e3, 0.05, 0.25e6, 0.5]) {
                // An axis that takes over must start from what it measures.
                let (from, to) = (before[axis][1].or(now[axis][0]), now[axis][1]);
                let clamped = axis == Axis::Force && before[axis][1].is_none() && to.is_some_and(|f| f == -900e3 || f == 1200e3);
                let jump = from.zip(to).map_or(0.0, |(from, to)| (to - from).abs());
                prop_assert!(jump <= most || clamped, "{axis:?} jumps by {jump} at {}", trial.now());
            }
            before = now;
        }
        prop_assert_eq!(trial.finish(), "completed");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_pause_at_any_tick_changes_neither_the_count_nor_the_loads(tick in 3..1250, ticks in 1..700, panel: bool) {
        let steps = [RAMP, &cycles(r#"cycles = 5, torque = { min = "1 kNm", max = "9 kNm" }"#)];
        let (mut plain, mut paused) = (Trial::new(&steps, ""), Trial::new(&steps, ""));
        paused.until(f64::from(tick) * 0.02);
        if panel { paused.inject("running=false") } else { paused.command(Command::Pause) };
        paused.until(f64::from(tick + ticks) * 0.02);
        if panel { paused.inject("running=true") } else { paused.command(Command::Resume) };
        prop_assert_eq!((plain.finish(), plain.standing().valid_cycles), (paused.finish(), 5));
        prop_assert_eq!((paused.standing().cycles, paused.standing().valid_cycles), (5, 5));
        for (a, b) in plain.cycles.iter().zip(&paused.cycles) {
            let apart = |a: Option<(f64, f64)>, b: Option<(f64, f64)>| {
                a.zip(b).map(|(a, b)| (a.0 - b.0).abs().max((a.1 - b.1).abs())).unwrap()
            };
            prop_assert!(apart(a.force, b.force) < 8e3 && apart(a.torque, b.torque) < 0.08e6, "{a:?} {b:?}");
        }
    }

    #[test]
    fn heater_and_water_are_never_on_together(upsets in prop::collection::vec((1.0..60.0, 0..10usize), 1..12)) {
        let [warm, cycle] = thermal("60 s");
        let mut trial = Trial::new(&[&warm, &cycle], "");
        let faults = ["running=false", "clear", "clear", "jacket_drained=false", "jacket_drained=true", "glitch:temperature:2", "coil_water=false"];
        let mut water = f64::NEG_INFINITY;
        for (after, upset) in upsets {
            let end = trial.now() + after;
            while trial.now() < end && trial.poll() {
                if trial.output("spray") || trial.output("flood") {
                    water = trial.now();
                }
                let flags = trial.run.engine.senses.flags;
                let allowed = ["jacket_drained", "coil_water"].iter().all(|name| flags.get(trial.rig.flag(name)) == Some(true));
                prop_assert!(!trial.output("heater") || (allowed && trial.now() - water >= 1.9));
            }
            match faults.get(upset) {
                Some(fault) => drop(trial.inject(fault)),
                None if upset == 7 => drop(trial.run.engine.command(Command::Pause, "")),
                None if upset == 8 => drop(trial.run.engine.command(Command::Resume, "")),
                None => drop(trial.resume(0.0)),
            }
        }
    }
}
