//! `PIPERIG_KILLS=200 cargo test --test daemon kills -- --nocapture` is the full campaign.

use std::{thread, time::Duration};

use super::*;

const KILLS_A_RUN: u64 = 25;

/// Each of these counts what must not be there.
const FLAWS: [(&str, &str); 5] = [
    ("damage", "SELECT count(*) FROM pragma_integrity_check WHERE integrity_check != 'ok'"),
    (
        "samples doubled or miscounted",
        "SELECT (SELECT coalesce(sum(samples), 0) FROM runs) - count(DISTINCT time_s) FROM samples",
    ),
    (
        "cycles lost or miscounted",
        "SELECT abs(count(*) - coalesce(max(cycle), 0))
              + abs(count(*) - (SELECT coalesce(sum(cycles), 0) FROM runs)) FROM cycles",
    ),
    (
        "samples whose cycle runs backwards",
        "SELECT count(*) FROM (SELECT cycle - lag(cycle) OVER (ORDER BY time_s) AS step FROM samples)
         WHERE step NOT IN (0, 1)",
    ),
    (
        "cycles counted without their peak",
        "SELECT count(*) FROM cycles WHERE cycle NOT IN
             (SELECT cycle FROM samples WHERE force_set_kN > 95)",
    ),
];

fn examine(lab: &Lab) {
    for (flaw, sql) in FLAWS {
        assert_eq!(lab.query::<i64>(sql), 0, "{flaw}");
    }
}

/// Kills one run so often, and gives the most samples that a kill cost.
fn campaign(seed: u64, kills: u64) -> i64 {
    let (lab, mut random) = (lab(&[RAMP, &cycles(100_000)]), fastrand::Rng::with_seed(seed));
    let _sim = simulate(&lab, &[]);
    let mut daemon = serve(&lab, &[]);
    lab.ok(&["start", "test.toml"]);
    let mut worst = 0;
    for _ in 0..kills {
        // A resumed run spends about half of this on its way back to the load.
        thread::sleep(Duration::from_millis(random.u64(0..8000)));
        let taken = status(&lab).unwrap()["run"]["samples"].as_i64().unwrap();
        drop(daemon);
        examine(&lab);
        assert_eq!(verdict(&lab), "interrupted crash");
        worst = worst.max(taken - lab.query::<i64>("SELECT count(*) FROM samples"));

        daemon = serve(&lab, &["--trace"]);
        until(&lab, "the rig to vent", |status| {
            let mut channels = status["channels"].as_array().unwrap().iter();
            let force = channels.find(|channel| channel["name"] == "force").unwrap();
            force["value"].as_f64().is_some_and(|force| force < 2.0)
        });
        assert!(modes(&daemon).iter().all(|mode| *mode == 0));
        assert_eq!(lab.json(&["resume"])["run"]["run"], 1);
    }
    let cycles: i64 = lab.query("SELECT cycles FROM runs");
    until(&lab, "another cycle", |status| status["run"]["cycles"].as_i64() > Some(cycles));
    lab.ok(&["abort"]);
    until_ended(&lab);
    drop(daemon);
    examine(&lab);
    worst
}

#[test]
fn kills_at_random_moments_damage_nothing_and_the_run_goes_on() {
    let kills: u64 = std::env::var("PIPERIG_KILLS").map_or(3, |kills| kills.parse().unwrap());
    let runs: Vec<_> = (0..kills.div_ceil(KILLS_A_RUN))
        .map(|run| thread::spawn(move || campaign(run, KILLS_A_RUN.min(kills - run * KILLS_A_RUN))))
        .collect();
    let worst = runs.into_iter().map(|run| run.join().unwrap()).max().unwrap();
    println!("{kills} kills; the database was at most {worst} samples behind the last status");
}
