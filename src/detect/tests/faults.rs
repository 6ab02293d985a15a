use super::plain_rig::{KNM, MN, PlainRig, builds, force, stroke, torque, wave};
use crate::detect::{Commanded, Fault, Finding};

#[test]
fn a_load_that_goes_while_the_stroke_comes_back_is_a_loss_of_pressure() {
    for (build, decay) in builds().flat_map(|build| [0.001, 0.3, 4.0].map(|decay| (build, decay))) {
        for (case, at) in
            [("hold", 0.0), ("stroke", 0.0), ("cycle", 2.0), ("cycle", 6.5), ("torque", 0.0)]
        {
            let mut rig = PlainRig::new(build, 2.0 * MN, 15.0 * KNM);
            let stiffness = rig.stiffness();
            let command = |time: f64| match case {
                "stroke" => stroke(2.0 * MN / stiffness * (time / 6.0).min(1.0)),
                "cycle" => force(wave(time, 8.0, 0.3 * MN, 2.0 * MN) * time.min(1.0)),
                "hold" => force(2.0 * MN * (time / 6.0).min(1.0)),
                _ => Commanded {
                    torque: Some(15.0 * KNM * (time / 6.0).min(1.0)),
                    ..force(MN * (time / 6.0).min(1.0))
                },
            };
            rig.follow(8.0 + at, command);
            let before = rig.state;
            rig.run(
                12.0,
                |time| command(8.0 + at + time),
                |time, state| {
                    let left = (-time / decay).exp();
                    (state.force, state.stroke) = (before.force * left, before.stroke * left);
                    (state.torque, state.twist) = (before.torque * left, before.twist * left);
                },
            );
            rig.assert_fault(&format!("{case} at {at} in {decay} s"), Fault::PressureLoss);
        }
    }
}

#[test]
fn a_rig_that_stalls_or_falls_short_is_a_following_error() {
    for build in builds() {
        for case in ["force", "stroke", "torque", "short", "sags", "dead"] {
            let mut rig = PlainRig::new(build, 2.0 * MN, 15.0 * KNM);
            let stiffness = rig.stiffness();
            let command = |time: f64| match (case, (time / 6.0).min(1.0)) {
                ("stroke", share) => stroke(share * 2.0 * MN / stiffness),
                ("torque", share) => torque(share * 15.0 * KNM),
                (_, share) => force(share * 2.0 * MN),
            };
            rig.run(14.0, command, |time, state| {
                state.force = match case {
                    "short" => 0.7 * command(time).force.unwrap(),
                    "sags" if time < 8.0 => state.force,
                    "sags" => 1.2 * MN,
                    "dead" => 0.0,
                    _ => state.force.min(MN),
                };
                state.torque = state.torque.min(7.0 * KNM);
                (state.stroke, state.twist) = (state.force / stiffness, state.torque / (5.0 * KNM));
            });
            rig.assert_fault(case, Fault::FollowingError);
        }
    }
}

#[test]
fn a_sensor_out_of_range_or_frozen_is_a_sensor_fault() {
    for (build, frozen) in builds().flat_map(|build| [(build, false), (build, true)]) {
        for (name, at) in [
            ("p1", 1.5),
            ("p1", 4.0),
            ("p1", 6.0),
            ("stroke", 2.0),
            ("stroke", 5.0),
            ("torque", 2.0),
        ] {
            if frozen && name == "torque" && !build.twist && build.noise == 0.0 {
                // With neither twist nor noise, that is a stalled cylinder for all one can tell.
                continue;
            }
            let mut rig = PlainRig::new(build, 2.0 * MN, 15.0 * KNM);
            let cycle = |time: f64| Commanded {
                torque: Some(wave(time, 8.0, 0.0, 15.0 * KNM)),
                ..force(wave(time, 8.0, 0.0, 2.0 * MN))
            };
            rig.follow(3.0, |_| cycle(0.0));
            rig.follow(8.0 + at, cycle);
            rig.stuck = vec![(name, if frozen { rig.counts(name) } else { 2e9 })];
            rig.follow(8.0, |time| cycle(at + time));
            rig.assert_fault(&format!("{name} at {at}, frozen: {frozen}"), Fault::Sensor);
        }
    }
}

#[test]
fn a_failed_sensor_that_the_run_does_not_need_is_only_a_warning() {
    let mut rig = PlainRig::new(builds().next().unwrap(), MN, 0.0);
    rig.stuck = vec![("twist", 32_767.0)];
    rig.follow(5.0, |time| force(0.2 * MN * time));
    assert!(matches!(&rig.findings[..], [(_, Finding::Warning(text))] if text.contains("`twist`")));
}

#[test]
fn heating_that_does_not_warm_the_thermocouple_is_a_fault_and_slow_heating_is_none() {
    for build in builds() {
        let heat = |time: f64| Commanded {
            temperature: Some(20.0 + 5.0 * time),
            heater: true,
            ..force(0.0)
        };
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        rig.run(60.0, heat, |time, state| state.temperature = 20.0 + 0.2 * time);
        rig.assert_calm("slow heating");
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        rig.run(30.0, heat, |_, state| state.temperature = 20.0);
        rig.assert_fault("no heating", Fault::Heating);
        if build.noise > 2.0 {
            let mut rig = PlainRig::new(build, 0.0, 0.0);
            rig.follow(10.0, heat);
            rig.stuck = vec![("temperature", rig.counts("temperature"))];
            rig.follow(10.0, |time| heat(10.0 + time));
            rig.assert_fault("frozen", Fault::Sensor);
        }
    }
}
