//! A seeded test for the campaign: a specimen, a programme that suits it, and a rig to run it on.

use std::{f64::consts::PI, sync::Arc};

use fastrand::Rng;

use crate::{
    daemon::{VirtualRun, setup_for},
    input::Source,
    programme::{Bundle, Programme},
    rig::{self, Rig},
    sim::Setup,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Test {
    Hold,
    HotHold,
    Pulsating,
    Reversed,
    StrokeCycles,
    Pull,
    Torsion,
    Thermal,
}

pub const TESTS: [Test; 8] = {
    use Test::*;
    [Hold, HotHold, Pulsating, Reversed, StrokeCycles, Pull, Torsion, Thermal]
};

pub struct Scenario {
    pub test: Test,
    pub run: VirtualRun,
    pub poll: f64,
    pub noise: f64,
    pub has_twist: bool,
    /// The largest force, negative in compression, and the largest torque.
    pub loads: (f64, f64),
    /// When the main step begins, and how long one of its cycles takes.
    pub start: f64,
    pub period: f64,
    pub text: String,
}

pub fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

impl Scenario {
    /// The main step lasts for three cycles, or for `seconds` if that is longer.
    pub fn new(test: Test, seconds: f64, random: &mut Rng) -> Self {
        let poll = 0.001 * (10.0 * 10f64.powf(random.f64())).round();
        let has_twist = random.bool();
        let lines = rig::RP5.lines().filter(|line| has_twist || !line.starts_with("twist"));
        let mut rig =
            Rig::parse(&Source::new("rig", lines.collect::<Vec<_>>().join("\n"))).unwrap();
        rig.poll = Some(poll);

        let pushes = matches!(test, Test::Hold | Test::Pulsating) && random.u8(..3) == 0;
        let stocky = pushes || matches!(test, Test::Reversed | Test::StrokeCycles | Test::Thermal);
        let (diameter, wall) = (between(random, 89.0, 168.0), between(random, 6.5, 13.0));
        let length = between(random, 800.0, if stocky { 1400.0 } else { 3000.0 });
        let strength = between(random, 380.0, 1000.0);
        let area = PI * (diameter - wall) * wall;
        let size = between(random, 0.1, 0.7) * strength * area;
        let force = match test {
            Test::Torsion => 0.5 * size * f64::from(random.u8(..3) > 0),
            _ if pushes => -size,
            _ => size,
        };
        let twisting = between(random, 0.1, 0.3) * strength * area * (diameter - wall) / 2.0;
        let torque = if test == Test::Torsion { twisting.min(19e6) } else { 0.0 };

        // Cycles take between 1.3 and 3 times as long as the pumps need.
        let compliance = length / (210e3 * area) + 1e-7;
        let speed = if size > 1.8e6 { 0.33 } else { 3.3 };
        let rise = (size * (compliance + 1.2e-6) / speed * between(random, 1.3, 3.0)).max(1.0);
        let period = match test {
            Test::Thermal => between(random, 240.0, 600.0),
            Test::Reversed | Test::StrokeCycles => 2.0 * PI * rise,
            _ => PI * rise,
        };
        let cycles = (seconds / period).ceil().max(3.0);
        let (time, low) = (cycles * period, between(random, 0.0, 0.6));
        let wave = ["sine", "triangle"][random.usize(..2)];
        let cycling =
            format!("kind = 'cycle', wave = '{wave}', period = '{period} s', cycles = {cycles}");
        let span = |a: f64, b: f64, unit| {
            format!("{{ min = '{} {unit}', max = '{} {unit}' }}", a.min(b), a.max(b))
        };
        let heat = between(random, 120.0, 350.0);
        let (first, main) = match test {
            Test::Hold => (force, format!("kind = 'hold', time = '{time} s'")),
            Test::HotHold => (
                force,
                format!(
                    "kind = 'ramp', temperature = '{heat} C', time = '90 s' }}, {{ kind = 'hold', time = '{} s'",
                    time + 60.0
                ),
            ),
            Test::Pulsating => {
                (force, format!("{cycling}, force = {}", span(low * force, force, "N")))
            }
            Test::Reversed => (force, format!("{cycling}, force = {}", span(-force, force, "N"))),
            Test::StrokeCycles => {
                let reach = force * compliance;
                (
                    force,
                    format!("{cycling}, stroke = {}", span((2.0 * low - 1.0) * reach, reach, "mm")),
                )
            }
            Test::Pull => (
                force,
                format!(
                    "kind = 'ramp', stroke = '240 mm', rate = '{} mm/s'",
                    between(random, 0.08, 0.18)
                ),
            ),
            Test::Torsion => {
                (force, format!("{cycling}, torque = {}", span(low * torque, torque, "Nmm")))
            }
            Test::Thermal => (
                0.3 * force,
                format!("{cycling}, stroke = 'locked', temperature = {}", span(45.0, heat, "C")),
            ),
        };
        let start = 1.5 * rise + 2.0;
        let also = match test {
            Test::Torsion => format!(", torque = '{torque} Nmm'"),
            _ => String::new(),
        };
        let text = format!(
            "name = 'campaign'\nmount = 'bearing'\n\
             step = [{{ kind = 'ramp', force = '{first} N'{also}, time = '{start} s' }}, {{ {main} }}]\n\
             [specimen]\nid = 'S'\nouter_diameter = '{diameter} mm'\nwall = '{wall} mm'\n\
             length = '{length} mm'\nyield_strength = '{strength} MPa'\nheated_length = '500 mm'\n"
        );
        let bundle = Bundle { programme: Source::new("campaign", &text), ..Bundle::default() };
        let programme =
            Programme::build(bundle, &rig).unwrap_or_else(|refusal| panic!("{refusal}"));
        let noise = [0.0, 1.0, 1.0, 3.0, 10.0][random.usize(..5)];
        let setup = Setup {
            seed: random.u64(..),
            noise,
            unbreakable: test != Test::Pull,
            start_stroke: between(random, -20.0, 5.0),
            ..setup_for(&rig, &programme)
        };
        let run = VirtualRun::new(Arc::new(rig), Arc::new(programme), setup).unwrap();
        let text = format!("poll {poll} s, noise {noise}, twist {has_twist}\n{text}");
        Self { test, run, poll, noise, has_twist, loads: (force, torque), start, period, text }
    }
}
