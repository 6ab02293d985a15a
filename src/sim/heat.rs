//! The induction heater, the cooling water and the jacket.

use super::{AMBIENT, Setup};

/// Of the heater's 100 kW, what reaches the steel.
const WATTS: f64 = 60e3;
/// Steel's heat capacity in J/(mm³·K).
const CAPACITY: f64 = 3.9e-3;
/// Heat transfer in W/(mm²·K).
const AIR: f64 = 3e-5;
const SPRAY: f64 = 4e-4;
const FLOOD: f64 = 4e-3;
const WATER: f64 = 15.0;
/// Seconds by which the temperature loop trails its setpoint.
const LOOP_LAG: f64 = 1.0;
/// Seconds in which a full jacket drains.
const DRAINING: f64 = 8.0;

/// What heats and cools.
#[derive(Clone, Copy, Debug, Default)]
pub struct Circuit {
    /// The heater's setpoint while it is on.
    pub heat_to: Option<f64>,
    pub spray: bool,
    pub flood: bool,
    pub drain: bool,
}

#[derive(Clone, Debug)]
pub struct Heat {
    pub temperature: f64,
    /// How full the jacket is, from 0 to 1.
    level: f64,
    /// In K/s at full power.
    fastest: f64,
    /// From heat transfer to a rate of cooling.
    exposure: f64,
}

impl Heat {
    pub fn new(setup: &Setup) -> Self {
        let volume = setup.area() * setup.heated_length.min(setup.length);
        let surface = std::f64::consts::PI * setup.outer_diameter;
        Self {
            temperature: AMBIENT,
            level: 0.0,
            fastest: WATTS / (CAPACITY * volume),
            exposure: surface / (CAPACITY * setup.area()),
        }
    }

    pub fn is_drained(&self) -> bool {
        self.level <= 0.0
    }

    pub fn advance(&mut self, circuit: Circuit, step: f64) {
        let when = |on: bool, value: f64| if on { value } else { 0.0 };
        self.level = if circuit.spray || circuit.flood {
            let inflow = when(circuit.spray, 0.005) + when(circuit.flood, 0.1);
            (self.level + inflow * step).clamp(0.05, 1.0)
        } else {
            (self.level - when(circuit.drain, step / DRAINING)).max(0.0)
        };
        let water = when(circuit.spray, SPRAY) + when(circuit.flood, FLOOD);
        let loss = self.exposure
            * (AIR * (self.temperature - AMBIENT) + water * (self.temperature - WATER));
        let wanted = |setpoint: f64| loss + (setpoint - self.temperature) / LOOP_LAG;
        let gain =
            circuit.heat_to.map_or(0.0, |setpoint| wanted(setpoint).clamp(0.0, self.fastest));
        self.temperature = (self.temperature + (gain - loss) * step).max(WATER);
    }
}
