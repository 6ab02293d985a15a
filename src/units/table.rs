//! The units that people type.

use super::Dimension::{self, *};

const POUND: f64 = 4.448_221_615_260_5;
const INCH: f64 = 25.4;
const FOOT: f64 = 304.8;
const PSI: f64 = POUND / (INCH * INCH);

/// Spellings, with product signs and blanks already taken out; dimension; size in internal units.
pub const SIMPLE: &[(&[&str], Dimension, f64)] = &[
    (&["N"], Force, 1.0),
    (&["daN"], Force, 10.0),
    (&["kN"], Force, 1e3),
    (&["MN"], Force, 1e6),
    (&["lbf", "lb", "lbs"], Force, POUND),
    (&["kip", "kips", "klbf", "klb"], Force, 1e3 * POUND),
    (&["kgf"], Force, 9.806_65),
    (&["tf"], Force, 9_806.65),
    (&["um"], Length, 1e-3),
    (&["mm"], Length, 1.0),
    (&["cm"], Length, 10.0),
    (&["m"], Length, 1e3),
    (&["in", "inch"], Length, INCH),
    (&["ft"], Length, FOOT),
    (&["mm2"], Area, 1.0),
    (&["cm2"], Area, 100.0),
    (&["m2"], Area, 1e6),
    (&["in2"], Area, INCH * INCH),
    (&["Pa"], Pressure, 1e-6),
    (&["kPa"], Pressure, 1e-3),
    (&["MPa"], Pressure, 1.0),
    (&["GPa"], Pressure, 1e3),
    (&["bar"], Pressure, 0.1),
    (&["psi"], Pressure, PSI),
    (&["ksi"], Pressure, 1e3 * PSI),
    (&["Nmm"], Torque, 1.0),
    (&["Nm"], Torque, 1e3),
    (&["kNm"], Torque, 1e6),
    (&["MNm"], Torque, 1e9),
    (&["ftlbf", "lbfft", "ftlb", "lbft", "ftlbs"], Torque, FOOT * POUND),
    (&["kipft", "ftkip", "kftlbf"], Torque, 1e3 * FOOT * POUND),
    (&["inlbf", "lbfin", "inlb"], Torque, INCH * POUND),
    (&["°C", "C", "degC", "K"], TemperatureChange, 1.0),
    (&["°F", "F", "degF"], TemperatureChange, 5.0 / 9.0),
    (&["ms"], Time, 1e-3),
    (&["s", "sec", "second", "seconds"], Time, 1.0),
    (&["min", "mins", "minute", "minutes"], Time, 60.0),
    (&["h", "hr", "hour", "hours"], Time, 3600.0),
    (&["d", "day", "days"], Time, 86_400.0),
    (&["Hz"], Frequency, 1.0),
    (&["mHz"], Frequency, 1e-3),
    (&["rpm"], Frequency, 1.0 / 60.0),
    (&["deg", "°", "degree", "degrees"], Angle, 1.0),
    (&["rad"], Angle, 180.0 / std::f64::consts::PI),
    (&["%"], Ratio, 0.01),
    (&["microstrain"], Ratio, 1e-6),
    (&["gpm"], Flow, 3_785_411.784 / 60.0),
    (&["W"], Power, 1e3),
    (&["kW"], Power, 1e6),
    (&["hp"], Power, 745_699.872),
    (&["V"], Voltage, 1.0),
    (&["mV"], Voltage, 1e-3),
    (&["A"], Current, 1.0),
    (&["mA"], Current, 1e-3),
    (&["count", "counts"], Count, 1.0),
];

/// Spellings in which a slip of the shift key means a factor of a billion.
pub const TWO_READINGS: &[(&[&str], &str, &str)] = &[
    (&["mN", "mn"], "millinewtons", "meganewtons (MN)"),
    (&["mNm"], "millinewton-metres", "meganewton-metres (MNm)"),
    (&["mPa"], "millipascals", "megapascals (MPa)"),
    (&["MHz"], "megahertz", "millihertz (mHz)"),
];

/// What one dimension over another measures.
pub fn quotient(above: Dimension, below: Dimension) -> Option<Dimension> {
    Some(match (above, below) {
        (Force, Time) => ForceRate,
        (Length, Time) => Speed,
        (Torque, Time) => TorqueRate,
        (TemperatureChange, Time) => TemperatureRate,
        (Count, Time) => Frequency,
        (Force, Length) => Stiffness,
        (Force, Area) => Pressure,
        (Length, Length) => Ratio,
        (Count, Length) => PerLength,
        (Count, TemperatureChange) => Expansion,
        _ => return None,
    })
}
