//! A thermocouple that does not answer the heater, as when it has come off the specimen.

use super::Commanded;

/// Kelvin off the setpoint at which heater or cooling are surely working hard.
const SHORTFALL: f64 = 15.0;
/// Kelvin that count as warming.
const WARMING: f64 = 1.0;
/// Seconds for which a thermocouple that had noise may stand exactly still meanwhile.
const NUMB: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    NotWarming,
    Frozen,
}

#[derive(Clone, Debug)]
pub struct Heating {
    patience: f64,
    shortfall: f64,
    /// The temperature to beat, and the seconds spent trying.
    waiting: Option<(f64, f64)>,
    numb_for: f64,
}

impl Heating {
    /// A programme that waits at a smaller `lag` never lets the setpoint get further ahead.
    pub fn new(patience: f64, lag: Option<f64>) -> Self {
        Self {
            patience,
            shortfall: lag.map_or(SHORTFALL, |lag| lag.min(SHORTFALL)),
            waiting: None,
            numb_for: 0.0,
        }
    }

    /// `measured` is free of noise, and `numb` tells that the reading has lost the noise it had.
    pub fn observe(
        &mut self,
        commanded: &Commanded,
        measured: Option<f64>,
        numb: bool,
        interval: f64,
    ) -> Option<Trouble> {
        let shortfall = commanded.temperature.zip(measured).map_or(0.0, |(set, is)| set - is);
        let heating = commanded.heater && shortfall > self.shortfall;
        let cooling = commanded.cooling && -shortfall > self.shortfall;
        self.numb_for = if numb && (heating || cooling) { self.numb_for + interval } else { 0.0 };
        self.waiting = measured.filter(|_| heating).map(|measured| match self.waiting {
            Some((from, waited)) if measured < from + WARMING => (from, waited + interval),
            _ => (measured, 0.0),
        });
        let cold = self.waiting.is_some_and(|(_, waited)| waited >= self.patience);
        if self.numb_for >= NUMB {
            Some(Trouble::Frozen)
        } else {
            cold.then_some(Trouble::NotWarming)
        }
    }
}
