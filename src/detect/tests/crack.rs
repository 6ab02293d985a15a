use crate::{
    detect::{Crack, CrackWatch, CycleFacts, Settings},
    input::Source,
};

fn watch(table: &str) -> CrackWatch {
    CrackWatch::new(&Source::new("test", table).parse::<Settings>().unwrap())
}

/// The cycles at which something was found.
fn run(watch: &mut CrackWatch, facts: impl Fn(f64) -> (f64, f64, f64)) -> Vec<(u32, Crack)> {
    let cycle = |cycle| {
        let (stiffness, peak, temperature) = facts(f64::from(cycle));
        let [stiffness, peak_force, temperature] = [stiffness, peak, temperature].map(Some);
        Some((cycle, watch.observe(&CycleFacts { stiffness, peak_force, temperature })?))
    };
    (1..=300).filter_map(cycle).collect()
}

#[test]
fn a_loss_of_stiffness_warns_and_then_ends_the_test_where_the_programme_says() {
    let mut watch = watch("end_at_stiffness_loss = \"15 %\"");
    let found = run(&mut watch, |cycle| (3e5 - 300.0 * (cycle - 100.0).max(0.0), 1e6, 20.0));
    assert!(matches!(found[0], (152..=153, Crack::Warning(_))), "{found:?}");
    assert!(matches!(found[1], (202..=205, Crack::Warning(_))));
    assert!(matches!(found[2], (252..=253, Crack::End(_))));
}

#[test]
fn a_loss_of_peak_force_ends_the_test_where_the_programme_says() {
    let falling = |cycle: f64| (3e5, 1e6 - 2e3 * (cycle - 100.0).max(0.0), 20.0);
    assert_eq!(run(&mut watch(""), falling), []);
    let found = run(&mut watch("end_at_peak_force_loss = \"25 %\""), falling);
    assert!(matches!(found[0], (227..=228, Crack::End(_))), "{found:?}");
}

#[test]
fn settling_heat_and_one_odd_cycle_are_no_crack() {
    let found = run(&mut watch(""), |cycle| {
        let settling = 1.0 + 0.3 * (-cycle / 2.0).exp();
        let odd = if cycle % 50.0 == 0.0 { 0.5 } else { 1.0 };
        (3e5 * settling * odd * (1.0 - 3.5e-4 * cycle), 1e6, 20.0 + cycle)
    });
    assert_eq!(found, []);
}

#[test]
fn a_new_step_takes_a_new_baseline() {
    let mut watch = watch("");
    run(&mut watch, |_| (3e5, 1e6, 20.0));
    watch.restart();
    assert_eq!(run(&mut watch, |_| (2e5, 5e5, 20.0)), []);
}

#[test]
fn senseless_settings_are_refused_by_name() {
    for (table, key) in
        [("fracture_drop = \"120 %\"", "fracture_drop"), ("loop_lag = \"0 s\"", "loop_lag")]
    {
        let settings: Settings = Source::new("test", table).parse().unwrap();
        assert!(settings.check().unwrap_err().message.contains(key));
    }
}
