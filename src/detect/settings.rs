//! A programme's `[detection]` table.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    input::{At, Problem},
    units::{Ratio, Time},
};

/// Thresholds of the detectors. The defaults suit every test that docs/detection.md reports on.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Detection")]
pub struct Settings {
    /// The share of its load that a specimen must lose at once to count as broken [60 %]
    pub fracture_drop: Option<At<Ratio>>,
    /// Loads under this share of the largest are too small to judge [5 %]
    pub smallest_load: Option<At<Ratio>>,
    /// How far the rig may stay off its setpoint, as a share of the largest load [15 %]
    pub following_error: Option<At<Ratio>>,
    /// How long it may stay that far off [2 s]
    following_time: Option<At<Time>>,
    /// The time constant with which the PLC's loops may trail their setpoints [1 s]
    loop_lag: Option<At<Time>>,
    /// How long the heater may work without warming the thermocouple [20 s]
    heating_time: Option<At<Time>>,
    /// Cycles of each cycle step that pass before the baseline is taken [10]
    settling_cycles: Option<u32>,
    /// The loss of stiffness that raises a crack warning [5 %]
    pub crack_warning: Option<At<Ratio>>,
    /// End the test at this loss of stiffness
    end_at_stiffness_loss: Option<At<Ratio>>,
    /// End the test at this loss of peak force
    end_at_peak_force_loss: Option<At<Ratio>>,
}

/// The settings as plain numbers, with the defaults filled in.
#[derive(Clone, Copy, Debug, serde::Serialize, Deserialize)]
pub(super) struct Thresholds {
    pub fracture_drop: f64,
    pub smallest_load: f64,
    pub following_error: f64,
    pub following_time: f64,
    pub loop_lag: f64,
    pub heating_time: f64,
    pub settling_cycles: u32,
    pub crack_warning: f64,
    pub end_at_stiffness_loss: Option<f64>,
    pub end_at_peak_force_loss: Option<f64>,
}

impl Settings {
    pub fn check(&self) -> Result<(), Problem> {
        for (key, share) in [
            ("fracture_drop", &self.fracture_drop),
            ("smallest_load", &self.smallest_load),
            ("following_error", &self.following_error),
            ("crack_warning", &self.crack_warning),
            ("end_at_stiffness_loss", &self.end_at_stiffness_loss),
            ("end_at_peak_force_loss", &self.end_at_peak_force_loss),
        ] {
            if let Some(share) = share.as_ref().filter(|share| !(share.0 > 0.0 && share.0 < 1.0)) {
                let message = format!("`{key}` must lie between 0 % and 100 %");
                return Err(
                    share.problem(message, "give a share such as \"20 %\", or leave it out")
                );
            }
        }
        for (key, time) in [
            ("following_time", &self.following_time),
            ("loop_lag", &self.loop_lag),
            ("heating_time", &self.heating_time),
        ] {
            time.as_ref().map(|time| time.positive(key)).transpose()?;
        }
        Ok(())
    }

    pub(super) fn thresholds(&self) -> Thresholds {
        let share = |share: &Option<At<Ratio>>| share.as_ref().map(|share| share.0);
        let time = |time: &Option<At<Time>>| time.as_ref().map(|time| time.0);
        Thresholds {
            fracture_drop: share(&self.fracture_drop).unwrap_or(0.6),
            smallest_load: share(&self.smallest_load).unwrap_or(0.05),
            following_error: share(&self.following_error).unwrap_or(0.15),
            following_time: time(&self.following_time).unwrap_or(2.0),
            loop_lag: time(&self.loop_lag).unwrap_or(1.0),
            heating_time: time(&self.heating_time).unwrap_or(20.0),
            settling_cycles: self.settling_cycles.unwrap_or(10),
            crack_warning: share(&self.crack_warning).unwrap_or(0.05),
            end_at_stiffness_loss: share(&self.end_at_stiffness_loss),
            end_at_peak_force_loss: share(&self.end_at_peak_force_loss),
        }
    }
}
