//! A break under next to no load, on an axis that then stays slack when it should not: the piston
//! runs further than any play in the grips, or heat no longer strains a restrained specimen.

use super::{
    axis::{Control, Input, Signals},
    evidence::{Break, Rule, Stamp},
};

/// Millimetres of play that grips and threads may have, and those of a test that must end anyway.
const PLAY: (f64, f64) = (5.0, 1.0);
/// Kelvin and seconds for which a thermocouple may run ahead of the specimen.
const LEAD: (f64, f64) = (25.0, 10.0);
/// Millimetres of growth a kelvin: that of 170 mm of steel, less than any rig heats.
const LEAST_EXPANSION: f64 = 0.002;

#[derive(Clone, Debug, Default)]
pub struct Slack {
    /// The last load that was borne, with its motion and the sample after it.
    borne: Option<(f64, f64, Stamp)>,
    /// The least and the most motion since.
    swept: (f64, f64),
    /// For tension and for compression.
    sides: [Option<Place>; 2],
    /// Load and temperature where the present secant began, and the steepest load a kelvin.
    secant: Option<(f64, f64)>,
    coupling: f64,
    held: Option<f64>,
}

/// The temperature beyond which a restrained specimen must bear load on one side.
#[derive(Clone, Copy, Debug)]
struct Place {
    temperature: f64,
    /// Temperature, load, motion and time when it passed there without load.
    passed: Option<(f64, f64, f64, f64)>,
}

impl Slack {
    /// `lapsing` tells that the rig has been off its setpoint for nearly as long as it may.
    pub fn observe(&mut self, signals: &Signals, input: &Input, lapsing: bool) -> Option<Break> {
        let stiffness = signals.elastic()?;
        let (load, motion) = (signals.load.level, signals.motion.level);
        if load.abs() > signals.floor {
            (self.borne, self.swept) = (Some((load, motion, signals.stamp())), (motion, motion));
        }
        self.swept = (self.swept.0.min(motion), self.swept.1.max(motion));
        let play = if lapsing { PLAY.1 } else { PLAY.0 };
        let unstrained = self.is_unstrained(signals, input, stiffness);
        let (before, place, at) = self.borne?;
        let demand = if let Control::Load(demand) = input.control { demand } else { 0.0 };
        let start =
            if demand * signals.stiffness.polarity() > 0.0 { self.swept.0 } else { self.swept.1 };
        let ran_away = demand.abs() > signals.floor
            && load.abs() < 0.5 * signals.floor
            && (motion - start).abs() > play + 2.0 * signals.scale / stiffness;
        let (moved, temperature) = (Some(motion - place), input.temperature);
        let rule = if ran_away { Rule::Tear } else { Rule::Slack };
        (ran_away || unstrained).then_some(Break {
            at,
            rule,
            before,
            after: load,
            moved,
            temperature,
        })
    }

    fn is_unstrained(&mut self, signals: &Signals, input: &Input, stiffness: f64) -> bool {
        let held = if let Control::Motion(at) = input.control { Some(at) } else { None };
        let locked = std::mem::replace(&mut self.held, held) == held && held.is_some();
        let Some(now) = input.temperature.filter(|_| locked) else {
            (self.sides, self.secant) = Default::default();
            return false;
        };
        let (load, motion, time) = (signals.load.level, signals.motion.level, input.at.time);
        let (from, warmth) = *self.secant.get_or_insert((load, now));
        if (now - warmth).abs() > LEAD.0 {
            self.coupling = self.coupling.max((from - load) / (now - warmth));
            self.secant = Some((load, now));
        }
        let coupling = self.coupling.max(LEAST_EXPANSION * stiffness);
        let noise = signals.load.noise();

        let mut found = false;
        for (side, place) in [1.0, -1.0].into_iter().zip(&mut self.sides) {
            if side * load > 0.5 * signals.floor {
                *place = Some(Place { temperature: now, passed: None });
            }
            let Some(Place { temperature, passed }) = place else { continue };
            // Cooling pulls and heating pushes.
            if side * (*temperature - now) <= 0.0 || load.abs() > 0.5 * signals.floor {
                *passed = None;
                continue;
            }
            let (warmth, from, origin, since) = *passed.get_or_insert((now, load, motion, time));
            let due = coupling * side * (warmth - now);
            found |= side * (warmth - now) > LEAD.0
                && time - since > LEAD.1
                && due > signals.floor.max(10.0 * noise)
                && side * (load - from) < 0.2 * due
                // Without pressure the specimen moves the piston instead.
                && (motion - origin).abs() * stiffness < 0.2 * due;
        }
        found
    }
}
