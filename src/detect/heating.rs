//! A heater that works while the thermocouple stays cold, as when it has come off the specimen.

/// Kelvin under the setpoint at which the heater is surely working hard.
const SHORTFALL: f64 = 15.0;
/// Kelvin that count as warming.
const WARMING: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Heating {
    patience: f64,
    /// The temperature to beat, and the seconds spent trying.
    waiting: Option<(f64, f64)>,
}

impl Heating {
    pub fn new(patience: f64) -> Self {
        Self { patience, waiting: None }
    }

    /// `setpoint` is none while the heater is off, and `measured` is free of noise.
    pub fn observe(&mut self, setpoint: Option<f64>, measured: Option<f64>, interval: f64) -> bool {
        let short = setpoint.zip(measured).filter(|(set, measured)| set - measured > SHORTFALL);
        self.waiting = short.map(|(_, measured)| match self.waiting {
            Some((from, waited)) if measured < from + WARMING => (from, waited + interval),
            _ => (measured, 0.0),
        });
        self.waiting.is_some_and(|(_, waited)| waited >= self.patience)
    }
}
