use super::plain_rig::{KNM, MN, PlainRig, State, builds, wave};
use crate::detect::{CycleCounter, Stillness};

/// Passes on the readings of a rig that moves as `state` says.
fn play<T>(
    rig: &mut PlainRig,
    seconds: f64,
    state: impl Fn(f64) -> State,
    mut each: impl FnMut(f64, &crate::rig::Readings) -> T,
) -> Vec<T> {
    let poll = rig.build.poll;
    let sample = |step| {
        (rig.state, rig.time) = (state(f64::from(step) * poll), rig.time + poll);
        each(rig.time, &rig.read())
    };
    (0..(seconds / poll) as u32).map(sample).collect()
}

fn loaded(force: f64) -> State {
    State { force, stroke: force / 350e3, temperature: 20.0, ..State::default() }
}

#[test]
fn only_a_rig_that_is_unloaded_cold_and_still_is_paused() {
    for build in builds() {
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        let mut stillness = Stillness::new(&rig.rig);
        let mut paused = |state: &dyn Fn(f64) -> State| {
            let still =
                play(&mut rig, 20.0, state, |time, readings| stillness.observe(time, readings));
            let late = &still[still.len() / 2..];
            (late.iter().all(|still| *still), late.iter().any(|still| *still))
        };
        assert_eq!(paused(&|_| loaded(0.0)), (true, true), "{build:?}");
        assert_eq!(paused(&|_| loaded(0.1 * MN)), (false, false));
        assert_eq!(paused(&|_| State { torque: 2.0 * KNM, ..loaded(0.0) }), (false, false));
        assert_eq!(paused(&|_| State { temperature: 120.0, ..loaded(0.0) }), (false, false));
        assert_eq!(paused(&|time| State { stroke: 0.1 * time, ..loaded(0.0) }), (false, false));
        assert_eq!(paused(&|_| loaded(0.0)), (true, true), "{build:?}");
    }
}

#[test]
fn cycles_are_counted_once_whichever_channels_show_them() {
    type Test = fn(f64) -> State;
    let tests: [(&str, Test); 7] = [
        ("tension", |time| loaded(wave(time, 4.0, 0.2 * MN, 1.8 * MN))),
        ("compression", |time| loaded(-wave(time, 4.0, 0.2 * MN, 1.8 * MN))),
        ("reversed", |time| loaded(MN * (std::f64::consts::TAU * time / 4.0).sin())),
        ("a small swing", |time| loaded(wave(time, 4.0, 3.0 * MN, 3.2 * MN))),
        ("torque", |time| State { torque: wave(time, 4.0, 0.0, 15.0 * KNM), ..loaded(MN) }),
        ("both", |time| State {
            torque: wave(time, 4.0, 0.0, 15.0 * KNM),
            ..loaded(wave(time, 4.0, 0.0, MN))
        }),
        ("heat", |time| State { temperature: wave(time, 4.0, 20.0, 300.0), ..loaded(0.0) }),
    ];
    for (build, (name, test)) in builds().flat_map(|build| tests.map(|test| (build, test))) {
        let mut rig = PlainRig::new(build, 0.0, 0.0);
        let mut counter = CycleCounter::new(&rig.rig);
        let start = test(0.0).force;
        let whole = |time: f64| match time {
            ..5.0 => loaded(start * (time - 2.0).max(0.0) / 3.0),
            ..53.0 => test(time - 5.0),
            _ => loaded(start * (56.0 - time).max(0.0) / 3.0),
        };
        let ends = play(&mut rig, 60.0, whole, |_, readings| counter.observe(readings));
        assert_eq!(ends.iter().filter(|ended| **ended).count(), 12, "{name}, {build:?}");
    }
}
