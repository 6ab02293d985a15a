//! What the technician is told of a fault.

use super::{Fault, following::Lapse};
use crate::{rig::Measurement, units::Dimension};

/// Glitches on one channel that are each noted; after them only every doubling is.
pub const GLITCHES_NOTED: u32 = 10;
pub const FROZEN: &str = "is frozen: it stands still while it should move";

pub fn glitch(measurement: &Measurement, value: Option<f64>, count: u32) -> String {
    let Measurement { name, dimension, .. } = measurement;
    let what =
        value.map_or("left its range".into(), |v| format!("jumped to {}", dimension.show(v)));
    let advice = match count {
        ..GLITCHES_NOTED => String::new(),
        _ => format!(" ({count} times so far, and not each is noted; check its cable and screen)"),
    };
    format!("glitch: `{name}` {what} and came back; the test goes on{advice}")
}

pub fn lapse(lapse: &Lapse, followed: &Measurement) -> String {
    let [setpoint, measured] = [lapse.setpoint, lapse.measured].map(|v| followed.dimension.show(v));
    let state = format!("the {} is {measured} against a setpoint of {setpoint}", followed.name);
    match lapse.fault {
        Fault::PressureLoss if !lapse.has_motion => format!(
            "pressure was probably lost: {state}; with nothing to measure the specimen's movement, a \
             break would look the same, so check the specimen as well as the pumps and hoses"
        ),
        Fault::PressureLoss => format!(
            "pressure was lost: {state}, and the specimen is unloading with no sign of a break; \
             check the pumps, hoses and valves"
        ),
        _ => format!(
            "the rig is not following: {state}; check the hydraulics and the PLC's loop, or slow \
             the programme down"
        ),
    }
}

pub fn not_warming(setpoint: f64, measured: f64) -> String {
    let [setpoint, measured] = [setpoint, measured].map(|value| Dimension::Temperature.show(value));
    format!(
        "the heater is asked for {setpoint}, but the thermocouple reads {measured} and is not \
         warming; the specimen may be far hotter, so check the thermocouple and the heater"
    )
}
