use super::plain_rig::{KNM, MN, PlainRig, State, builds, force, stroke, torque, wave};
use crate::detect::{
    Commanded, Finding,
    evidence::{Certainty, Kind, Rule},
};

/// Samples from the first that showed a break to the verdict, both counted.
fn samples(rig: &PlainRig, since: f64, found: f64) -> f64 {
    ((found - since) / rig.build.poll).round()
}

#[test]
fn a_break_with_a_stroke_jump_is_found_in_its_first_sample_at_any_phase() {
    for (build, side, phase) in
        builds().flat_map(|b| (0..8).map(move |n| (b, [1.0, -1.0][n % 2], n)))
    {
        let mut rig = PlainRig::new(build, 2.0 * MN, 0.0);
        let cycle = |time: f64| force(side * wave(time, 8.0, 0.4 * MN, 2.0 * MN));
        rig.follow(2.0, |time| force(side * 0.2 * MN * time));
        let at = 8.0 + phase as f64;
        rig.follow(at, cycle);
        let (since, before) = (rig.time, rig.state);
        let thrown = State { force: 0.0, stroke: before.stroke + side * 3.0, ..before };
        rig.run(1.0, |time| cycle(at + time), |_, state| *state = thrown);
        let (found, evidence) = rig.fracture(&format!("phase {phase}"));
        assert_eq!(samples(&rig, since, found), 1.0, "{build:?} {phase}");
        assert_eq!((evidence.kind, evidence.time_s), (Kind::Axial, found));
        assert!((evidence.load_before * 1e3 / before.force - 1.0).abs() < 0.06, "{evidence}");
    }
}

#[test]
fn a_break_under_a_stroke_that_stays_needs_three_samples() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        rig.follow(10.0, |time| stroke(0.3 * time));
        let (since, held) = (rig.time, rig.state.stroke);
        rig.run(
            1.0,
            |time| stroke(3.0 + 0.3 * time),
            |_, state| (state.force, state.stroke) = (0.0, held),
        );
        let (found, evidence) = rig.fracture("pulled");
        assert_eq!(samples(&rig, since, found), 3.0, "{build:?}");
        assert_eq!(samples(&rig, since, evidence.time_s), 1.0);
    }
}

#[test]
fn a_break_whose_force_dies_away_is_found() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 2.0 * MN, 0.0);
        rig.follow(10.0, |time| force(0.2 * MN * time));
        let before = rig.state;
        rig.run(
            1.0,
            |_| force(2.0 * MN),
            |time, state| {
                (state.force, state.stroke) =
                    (before.force * (-time / 0.1).exp(), before.stroke + 4.0 * time);
            },
        );
        assert!(rig.fracture("dying away").0 < 10.35, "{build:?}");
    }
}

#[test]
fn a_break_at_zero_load_is_found_when_the_piston_runs_on() {
    for build in builds() {
        let mut rig = PlainRig::new(build, MN, 0.0);
        let cycle = |time: f64| force(MN * (std::f64::consts::TAU * time / 10.0).sin());
        rig.follow(20.0, cycle);
        let speed = 1.5 * MN / rig.stiffness();
        rig.run(2.5, cycle, |time, state| (state.force, state.stroke) = (0.0, speed * time));
        rig.fracture("at the zero crossing");
    }
}

#[test]
fn a_twist_off_is_certain_with_a_twist_channel_and_probable_without() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 0.0, 20.0 * KNM);
        rig.follow(10.0, |time| torque(2.0 * KNM * time));
        let since = rig.time;
        rig.run(1.0, |_| torque(20.0 * KNM), |_, state| (state.torque, state.twist) = (0.0, 25.0));
        let (found, evidence) = rig.fracture("twisted");
        let expected =
            if build.twist { (1.0, Certainty::Certain) } else { (3.0, Certainty::Probable) };
        assert_eq!((samples(&rig, since, found), evidence.certainty), expected, "{build:?}");
        assert_eq!(evidence.kind, Kind::TwistOff);
    }
}

#[test]
fn commanded_unloadings_and_zero_crossings_are_no_break_however_fast() {
    for build in builds() {
        for period in [0.4, 1.0, 10.0] {
            let mut rig = PlainRig::new(build, MN, 15.0 * KNM);
            let sine = |time: f64| (std::f64::consts::TAU * time / period).sin();
            let both =
                |share: f64| Commanded { torque: Some(15.0 * KNM * share), ..force(MN * share) };
            rig.follow(20.0, |time| both(sine(time)));
            rig.follow(3.0, |time| both(time.min(1.0)));
            rig.follow(3.0, |_| both(0.0));
            rig.follow(10.0, |time| stroke(sine(time)));
            rig.follow(3.0, |time| stroke(time.min(1.0)));
            rig.follow(3.0, |_| stroke(0.0));
            rig.assert_calm(&format!("period {period}"));
        }
    }
}

#[test]
fn a_glitch_on_any_channel_is_noted_and_ends_nothing() {
    for (build, listening) in builds().flat_map(|build| [(build, false), (build, true)]) {
        let mut rig = PlainRig::new(build, 2.0 * MN, 15.0 * KNM);
        let mut random = fastrand::Rng::with_seed(1);
        let cycle = |time: f64| {
            let share = (std::f64::consts::TAU * time / 6.0).sin();
            let mode = force(0.0).mode.filter(|_| !listening);
            Commanded { mode, torque: Some(15.0 * KNM * share), ..force(2.0 * MN * share) }
        };
        for _ in 0..60 {
            for stuck in [false, true] {
                let (start, samples) =
                    (rig.time, if stuck { random.u32(1..=2) } else { random.u32(12..40) });
                let name =
                    ["p1", "p2", "stroke", "torque", "twist", "temperature"][random.usize(..6)];
                let counts = [0.0, 65_535.0, 17_000.0, -9000.0, 3000.0][random.usize(..5)];
                rig.stuck = if stuck { vec![(name, counts)] } else { Vec::new() };
                rig.follow(f64::from(samples) * build.poll, |time| cycle(start + time));
            }
        }
        rig.assert_calm("glitches");
        assert!(rig.findings.iter().any(|(_, finding)| matches!(finding, Finding::Glitch(_))));
    }
}

#[test]
fn what_a_whole_specimen_does_raises_no_alarm() {
    type Habit = fn(f64) -> f64;
    // Each gives the share of the yield force, seconds after yield.
    let habits: [(&str, Habit); 6] = [
        ("a yield drop", |_| 0.85),
        ("a flat plateau", |_| 1.0),
        ("serrated flow", |time| 0.92 + 0.08 * (time * 1.3).fract()),
        ("necking", |time| 1.0 - 0.35 * (time / 20.0).powi(2)),
        ("a partial drop", |time| if (3.0..4.0).contains(&time) { 0.55 } else { 1.0 }),
        ("relaxation", |time| 0.1 + 0.9 * (-time / 2.0).exp()),
    ];
    for (build, (name, habit)) in builds().flat_map(|build| habits.map(|habit| (build, habit))) {
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        rig.follow(10.0, |time| stroke(0.3 * time));
        let (before, speed) = (rig.state, if name == "relaxation" { 0.0 } else { 0.3 });
        rig.run(
            20.0,
            |time| stroke(3.0 + speed * time),
            |time, state| {
                (state.force, state.stroke) =
                    (before.force * habit(time), before.stroke + speed * time);
            },
        );
        rig.assert_calm(name);
    }
}

#[test]
fn a_partial_drop_in_force_control_that_recovers_raises_no_alarm() {
    for (build, slips) in builds().flat_map(|build| [(build, false), (build, true)]) {
        let mut rig = PlainRig::new(build, 2.0 * MN, 0.0);
        rig.follow(8.0, |time| force(0.4 * MN * time.min(5.0)));
        let (before, stiffness) = (rig.state, rig.stiffness());
        rig.run(
            6.0,
            |_| force(2.0 * MN),
            |time, state| {
                state.force = before.force * if time < 1.0 { 0.6 } else { 1.0 };
                state.stroke = if slips { before.stroke + 1.0 } else { state.force / stiffness };
            },
        );
        rig.assert_calm("a partial drop");
    }
}

#[test]
fn a_restrained_specimen_may_warm_and_cool_through_zero_force() {
    for (build, period) in builds().flat_map(|build| [(build, 6.0), (build, 60.0)]) {
        let mut rig = PlainRig::new(build, 0.2 * MN, 0.0);
        rig.follow(6.0, |time| force(0.1 * MN * time.min(2.0)));
        let before = rig.state;
        let heated = |time| Commanded {
            temperature: Some(wave(time, period, 20.0, 350.0)),
            heater: time % period < period / 2.0,
            cooling: time % period >= period / 2.0,
            ..stroke(before.stroke)
        };
        rig.run(2.0 * period, heated, |_, state| {
            (state.force, state.stroke) =
                (before.force - 4e3 * (state.temperature - 20.0), before.stroke);
        });
        rig.assert_calm("thermal cycles");
    }
}

#[test]
fn a_listener_tells_a_break_from_a_quick_unloading_and_then_watches_the_next_specimen() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        let panel = |load| Commanded { mode: None, ..force(load) };
        rig.follow(8.0, |time| panel(0.2 * MN * time));
        rig.follow(4.0, |_| panel(0.0));
        rig.run(4.0, |_| panel(0.0), |time, state| state.stroke = 5.0 * time);
        rig.follow(2.0, |_| panel(0.0));
        rig.assert_calm("unloaded and moved");
        for _ in 0..2 {
            rig.follow(8.0, |time| panel(0.2 * MN * time));
            rig.run(3.0, |_| panel(0.0), |_, state| (state.force, state.stroke) = (0.0, 20.0));
        }
        let breaks = rig.findings.iter().filter(|(_, found)| matches!(found, Finding::Fracture(_)));
        assert_eq!(breaks.count(), 2, "{build:?}");
    }
}

#[test]
fn a_load_that_drowns_in_noise_raises_no_alarm() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 10e3, 0.0);
        rig.follow(60.0, |time| force(2e3 * time.min(5.0)));
        rig.assert_calm("10 kN");
    }
}

#[test]
fn a_specimen_far_weaker_than_expected_is_seen_to_break() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 20.0 * MN, 0.0);
        let speed = 0.05 * MN / rig.stiffness();
        rig.follow(10.0, |time| stroke(speed * time));
        rig.run(
            1.0,
            |time| stroke(speed * (10.0 + time)),
            |_, state| {
                (state.force, state.stroke) = (0.0, 10.0 * speed);
            },
        );
        rig.fracture("0.5 MN of 20 MN");
    }
}

#[test]
fn a_restrained_specimen_that_breaks_at_no_load_is_found_when_heat_no_longer_strains_it() {
    // The thermocouple's travel in kelvin over which the grips have play, and whether it breaks.
    for (build, (play, breaks)) in builds().flat_map(|b| [(b, (0.0, true)), (b, (20.0, false))]) {
        let mut rig = PlainRig::new(build, 0.6 * MN, 0.0);
        rig.follow(6.0, |time| force(0.2 * MN * time.min(2.0)));
        let before = rig.state;
        let heated = |time| Commanded {
            temperature: Some(wave(time, 120.0, 20.0, 320.0)),
            heater: time % 120.0 < 60.0,
            cooling: time % 120.0 >= 60.0,
            ..stroke(before.stroke)
        };
        let mut parted = false;
        rig.run(240.0, heated, |time, state| {
            let tight = before.force - 4e3 * (state.temperature - 20.0);
            parted |= breaks && time > 60.0 && tight > 0.0;
            let borne = (tight.abs() - 2e3 * play).max(0.0).copysign(tight);
            (state.force, state.stroke) = (if parted { 0.0 } else { borne }, before.stroke);
        });
        if breaks {
            assert_eq!(rig.fracture("at no load").1.rule, Rule::Slack, "{build:?}");
        } else {
            rig.assert_calm("play in the grips");
        }
    }
}

#[test]
fn a_load_that_fades_at_a_held_stroke_is_a_break() {
    for (build, decay) in builds().flat_map(|build| [(build, 0.7), (build, 3.0)]) {
        let mut rig = PlainRig::new(build, MN, 0.0);
        rig.follow(8.0, |time| stroke(0.5 * time.min(6.0)));
        let before = rig.state;
        rig.run(
            12.0,
            |_| stroke(3.0),
            |time, state| {
                (state.force, state.stroke) = (before.force * (-time / decay).exp(), before.stroke);
            },
        );
        // Heavy noise lifts the load over the mark now and then, and so delays the verdict.
        let (found, _) = rig.fracture("fading");
        assert!(build.noise >= 20.0 || found < 9.0 + 2.5 * decay, "{build:?} at {found}");
    }
}
