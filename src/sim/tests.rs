use std::f64::consts::TAU;

use super::*;
use crate::rig::{Demand, Mode, Readings, Rig};

const POLL: f64 = 0.02;

/// The RP 5, driven by hand.
struct Bench {
    rig: Rig,
    sim: Simulator,
    demand: Demand,
    readings: Readings,
}

impl Bench {
    fn new(setup: Setup) -> Self {
        let rig = Rig::rp5().unwrap();
        let demand = Demand { mode: Mode::Force, ..Demand::safe(&rig) };
        Self { sim: Simulator::new(&rig, setup), demand, rig, readings: Readings::default() }
    }

    fn loaded(force: f64) -> Self {
        let mut bench = Self::new(Setup::default());
        bench.force(force).run(10.0);
        bench
    }

    fn set(&mut self, name: &str, value: f64) -> &mut Self {
        let index = self.rig.setpoint(name).unwrap();
        self.demand.setpoints[index] = self.rig.setpoints[index].counts(value);
        self
    }

    fn force(&mut self, force: f64) -> &mut Self {
        let (p1, p2) = self.rig.cylinder.as_ref().unwrap().pressures(force);
        self.set("p1", p1).set("p2", p2)
    }

    fn outputs(&mut self, names: &[&str]) -> &mut Self {
        self.demand.outputs = names.iter().map(|name| 1 << self.rig.output(name).unwrap()).sum();
        self
    }

    fn inject(&mut self, fault: &str) -> &mut Self {
        self.sim.inject(fault.parse().unwrap());
        self
    }

    fn run(&mut self, seconds: f64) -> &mut Self {
        for _ in 0..(seconds / POLL).round() as u32 {
            self.sim.write(&self.demand);
            self.sim.advance(POLL);
            self.readings.update(&self.rig, self.sim.sample());
        }
        self
    }

    fn get(&self, name: &str) -> f64 {
        self.readings.get(self.rig.measurement(name)).unwrap()
    }

    fn flag(&mut self, name: &str) -> bool {
        self.sim.sample().flags.get(self.rig.flag(name)).unwrap()
    }

    /// One cycle of ten seconds; gives the ranges of force and stroke.
    fn cycle(&mut self, low: f64, high: f64) -> (f64, f64) {
        let mut seen = [(f64::MAX, f64::MIN); 2];
        for tick in 0..500 {
            let share = (1.0 - (TAU * f64::from(tick) / 500.0).cos()) / 2.0;
            self.force(low + (high - low) * share).run(POLL);
            for (range, value) in seen.iter_mut().zip([self.get("force"), self.get("stroke")]) {
                *range = (range.0.min(value), range.1.max(value));
            }
        }
        (seen[0].1 - seen[0].0, seen[1].1 - seen[1].0)
    }

    /// Pulls at 0.25 mm/s until the break; gives force and stroke at every poll.
    fn pull(&mut self) -> Vec<(f64, f64)> {
        self.demand.mode = Mode::Stroke;
        let mut curve = Vec::new();
        while self.sim.broken_at().is_none() {
            let stroke = curve.len() as f64 * 0.25 * POLL;
            assert!(stroke < 240.0, "it never broke");
            self.set("stroke", stroke).run(POLL);
            curve.push((self.get("force"), self.get("stroke")));
        }
        curve
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

#[test]
fn stroke_is_the_stretch_of_specimen_and_frame() {
    let bench = Bench::loaded(1e6);
    assert_near(bench.get("force"), 1e6, 3e3);
    assert_near(bench.get("stroke"), 1e6 * 2000.0 / (210e3 * 3401.3) + 0.1, 0.01);
}

#[test]
fn the_pumps_bound_the_rate_of_loading_on_both_sides_of_the_switch() {
    // Specimen, frame and oil give 4.06 mm for each MN.
    let mut bench = Bench::new(Setup::default());
    assert_near(bench.force(3e6).run(1.0).get("force"), 4.947 / 4.06e-6, 1e4);
    let before = bench.run(2.0).get("force");
    assert_near(bench.run(1.0).get("force") - before, 0.4947 / 4.06e-6, 3e3);
}

#[test]
fn a_night_of_pulsating_tension_reaches_its_peaks_and_leaves_the_specimen_whole() {
    let mut bench = Bench::loaded(0.2e6);
    let first = bench.cycle(0.2e6, 1.8e6);
    assert_near(first.0, 1.6e6, 0.01 * 1.6e6);
    let mut fatigue = fatigue::Fatigue::default();
    for half_cycle in 0..2 * 4320 {
        assert!(!fatigue.tears([59.0, 529.0][half_cycle % 2], 1031.0, 5.0));
    }
    assert_eq!(fatigue.crack, 0.0);
}

#[test]
fn a_pull_yields_necks_and_breaks_and_the_oil_throws_the_piston() {
    let mut bench = Bench::new(Setup::default());
    let curve = bench.pull();
    let peak = curve.iter().map(|point| point.0).fold(0.0, f64::max);
    assert_near(peak, 1031.0 * 3401.3, 1e4);
    let [.., before, after] = curve[..] else { panic!() };
    assert_near(before.0, 0.85 * peak, 0.02 * peak);
    assert!(after.0.abs() < 0.1 * peak && after.1 > before.1 + 2.0, "{before:?} {after:?}");
    assert!(bench.get("p2") > 1.0, "no spike in the braking chamber");
}

#[test]
fn a_force_loop_drives_a_freed_piston_to_its_end_stop() {
    let mut bench = Bench::loaded(1e6);
    assert_near(bench.inject("break").run(70.0).get("stroke"), 260.0, 0.1);
}

#[test]
fn it_breaks_in_compression_and_by_twisting_off() {
    assert!(Bench::loaded(-4e6).run(300.0).sim.broken_at().is_some());
    let mut bench = Bench::new(Setup { wall: 4.0, ..Setup::default() });
    let twist = bench.set("torque", 40e6).run(2.0).get("twist");
    assert_eq!(bench.sim.broken_at(), None);
    bench.set("torque", 70e6).run(1.0);
    assert!(bench.get("torque").abs() < 1e5 && bench.get("twist") > twist + 10.0);
}

#[test]
fn an_unbreakable_specimen_only_yields() {
    let mut bench = Bench::new(Setup { unbreakable: true, ..Setup::default() });
    assert!(bench.force(5e6).run(400.0).get("stroke") > 150.0);
    assert_eq!(bench.sim.broken_at(), None);
}

#[test]
fn a_fatigue_crack_lowers_the_stiffness_before_it_breaks_the_specimen() {
    let mut bench = Bench::new(Setup { wall: 5.0, ..Setup::default() });
    let mut stiffness = Vec::new();
    while bench.sim.broken_at().is_none() {
        let (force, stroke) = bench.cycle(-0.9e6, 1.7e6);
        stiffness.push(force / stroke);
        assert!(stiffness.len() < 2000);
    }
    assert_near(stiffness[stiffness.len() / 2] / stiffness[2], 1.0, 0.01);
    assert!(stiffness[stiffness.len() - 3] < 0.9 * stiffness[2]);
}

#[test]
fn a_crack_on_request_breaks_the_specimen_after_its_cycles() {
    let mut bench = Bench::loaded(0.2e6);
    bench.inject("crack:10");
    let cycles =
        (1..20).find(|_| bench.cycle(0.2e6, 1e6).0 > 0.0 && bench.sim.broken_at().is_some());
    assert!(matches!(cycles, Some(10..=12)), "{cycles:?}");
}

#[test]
fn harmless_ways_of_yielding_show_in_the_curve() {
    let largest_drop = |fault| {
        let curve = Bench::new(Setup::default()).inject(fault).pull();
        let early = &curve[..curve.len() / 4];
        early
            .windows(5)
            .map(|w| 1.0 - (w[4].0 + 1e5) / (w[0].0 + 1e5))
            .skip(500)
            .fold(0.0, f64::max)
    };
    assert!(largest_drop("luders-plateau") < 0.005);
    assert!(largest_drop("yield-drop") > 0.05);
    assert!(largest_drop("serrated-flow") > 0.02);
}

#[test]
fn a_locked_specimen_relaxes_and_a_slipped_one_recovers() {
    let mut bench = Bench::loaded(1e6);
    assert!(bench.inject("partial-drop:20%").run(POLL).get("force") < 0.85e6);
    assert_near(bench.run(1.0).get("force"), 1e6, 3e3);
    bench.demand.mode = Mode::Stroke;
    let stroke = bench.get("stroke");
    assert!(bench.set("stroke", stroke).inject("relaxation").run(60.0).get("force") < 0.8e6);
}

#[test]
fn heating_a_locked_specimen_compresses_it() {
    let mut bench = Bench::new(Setup::default());
    bench.demand.mode = Mode::Stroke;
    bench.outputs(&["heater"]).set("temperature", 350.0).run(90.0);
    assert_near(bench.get("temperature"), 350.0, 0.5);
    assert_near(bench.get("force"), -12e-6 * 330.0 * 500.0 / 2.976e-6, 1e4);
}

#[test]
fn only_the_flood_cools_fast_near_the_end_and_a_wet_jacket_keeps_the_heater_off() {
    let rate = |outputs: &[&str]| {
        let mut bench = Bench::new(Setup::default());
        bench.outputs(&["heater"]).set("temperature", 42.0).run(20.0);
        (42.0 - bench.outputs(outputs).run(2.0).get("temperature")) / 2.0
    };
    assert!(rate(&["spray"]) < 1.0 && rate(&["spray", "flood"]) > 1.1);
    let mut bench = Bench::new(Setup::default());
    bench.outputs(&["flood"]).run(20.0).outputs(&["heater"]).set("temperature", 100.0).run(20.0);
    assert!(bench.get("temperature") < 20.0 && !bench.flag("jacket_drained"));
    assert!(bench.outputs(&["heater", "drain"]).run(30.0).get("temperature") > 95.0);
}

#[test]
fn the_watchdog_vents_the_rig_and_holds_it_safe_until_mode_zero() {
    let mut bench = Bench::loaded(1e6);
    bench.sim.advance(0.9);
    assert!(!bench.flag("watchdog_tripped"));
    bench.sim.advance(0.2);
    assert!(bench.run(5.0).get("force") < 5e3 && bench.flag("watchdog_tripped"));
    bench.sim.write(&Demand::safe(&bench.rig));
    assert!(bench.run(5.0).get("force") > 0.99e6 && !bench.flag("watchdog_tripped"));
}

#[test]
fn a_loss_of_load_that_is_no_break_brings_the_stroke_back() {
    for fault in ["pressure-loss", "emergency_stop=true", "plc-restart"] {
        let mut bench = Bench::loaded(1e6);
        bench.inject(fault).run(5.0);
        assert!(bench.get("force") < 5e3 && bench.get("stroke") < 0.02, "{fault}");
    }
}

#[test]
fn stuck_valves_and_a_dead_heater_ignore_their_setpoints_until_cleared() {
    let mut bench = Bench::loaded(1e6);
    bench.inject("stuck-valves").inject("heater-dead").outputs(&["heater"]);
    bench.force(0.5e6).set("temperature", 60.0).run(20.0);
    assert!(bench.get("force") > 0.99e6 && bench.get("temperature") < 21.0);
    bench.inject("clear").run(20.0);
    assert!(bench.get("force") < 0.51e6 && bench.get("temperature") > 59.0);
}

#[test]
fn sensors_fail_one_at_a_time() {
    let mut bench = Bench::loaded(1e6);
    let stroke = bench.get("stroke");
    assert!(bench.inject("glitch:stroke:2:-10%").run(2.0 * POLL).get("stroke") < -50.0);
    assert_near(bench.run(POLL).get("stroke"), stroke, 0.01);
    let frozen = bench.inject("sensor-frozen:stroke").get("stroke");
    assert_eq!(bench.force(0.0).run(3.0).get("stroke"), frozen);
    bench.inject("sensor-open:p1").run(POLL);
    assert_eq!(bench.sim.sample().counts[0], Some(65_535.0));
    assert_eq!(bench.readings.get(bench.rig.roles.force), None);
}

#[test]
fn a_frozen_plc_repeats_its_last_sample() {
    let mut bench = Bench::loaded(1e6);
    let before = bench.inject("plc-frozen").sim.sample().clone();
    let after = bench.force(0.0).run(3.0).sim.sample();
    assert_eq!((&after.counts, after.scan), (&before.counts, before.scan));
}

#[test]
fn the_seed_decides_the_noise() {
    let counts = |seed| Bench::new(Setup { seed, ..Setup::default() }).run(1.0).readings.clone();
    assert_eq!(counts(5), counts(5));
    assert_ne!(counts(5), counts(6));
}

#[test]
fn every_listed_fault_can_be_typed_and_mistakes_are_named() {
    let rig = Rig::rp5().unwrap();
    for form in Fault::FORMS {
        let text = form.replace(['[', ']'], "").replace("CHANNEL", "p1").replace("|false", "");
        let text = text.replace("FLAG", "running").replace("DEVICE", "plc");
        let text =
            ["CYCLES", "SAMPLES", "REPLIES", "CODE"].iter().fold(text, |t, n| t.replace(n, "2"));
        assert_eq!(text.parse::<Fault>().and_then(|fault| fault.check(&rig)), Ok(()), "{text}");
    }
    assert!("brake".parse::<Fault>().unwrap_err().contains("`break`"));
    let unknown = "glitch:strok".parse::<Fault>().unwrap().check(&rig);
    assert!(unknown.unwrap_err().contains("`stroke`"));
}
