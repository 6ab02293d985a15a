//! Why a specimen is held to be broken.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::units::{Dimension, significant};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// When the break first showed; null in JSON for a record without time.
    #[serde(deserialize_with = "time_or_none")]
    pub time_s: f64,
    pub cycle: u64,
    /// Whether that cycle was over, and another kind of step under way. Only a run knows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cycling_over: bool,
    pub kind: Kind,
    pub rule: Rule,
    pub certainty: Certainty,
    pub load_before: f64,
    pub load_after: f64,
    /// Empty where a file names none.
    pub load_unit: String,
    /// The change of stroke, or of twist in a twist-off.
    pub stroke_change: Option<f64>,
    pub stroke_unit: String,
    #[serde(rename = "temperature_C")]
    pub temperature: Option<f64>,
}

fn time_or_none<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Axial,
    TwistOff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// The load collapsed and the motion jumped on.
    Jump,
    /// The load collapsed and the motion did not come back.
    Collapse,
    /// The load collapsed, and there is no motion to ask.
    LoadAlone,
    /// The motion ran on and met no load.
    Tear,
    /// The load faded away at a held motion.
    Fade,
    /// Heat no longer strains a restrained specimen.
    Slack,
    /// A file ends in a collapse.
    LastRows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Certainty {
    Certain,
    Probable,
}

/// Where a sample stands in its test.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    pub time: f64,
    pub row: usize,
    pub cycle: u64,
}

/// A break as a rule sees it, in the units that it was fed.
#[derive(Clone, Copy, Debug)]
pub struct Break {
    pub at: Stamp,
    pub rule: Rule,
    pub before: f64,
    pub after: f64,
    pub moved: Option<f64>,
    pub temperature: Option<f64>,
}

impl Break {
    /// `units` are those of load and motion, where they are known.
    pub fn evidence(&self, kind: Kind, units: [Option<Dimension>; 2]) -> Evidence {
        let [load, motion] = units.map(|unit| unit.unwrap_or(Dimension::Count).display());
        let tidy = |value: f64| significant(value, 6).parse().unwrap_or(value);
        let alone = self.moved.is_none() || self.rule == Rule::LoadAlone;
        Evidence {
            time_s: self.at.time,
            cycle: self.at.cycle,
            cycling_over: false,
            kind,
            rule: self.rule,
            certainty: if alone { Certainty::Probable } else { Certainty::Certain },
            load_before: tidy(self.before / load.1),
            load_after: tidy(self.after / load.1),
            load_unit: load.0.into(),
            stroke_change: self.moved.map(|moved| tidy(moved / motion.1)),
            stroke_unit: motion.0.into(),
            temperature: self.temperature.map(tidy),
        }
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show =
            |value, unit: &str| format!("{} {unit}", significant(value, 4)).trim().to_owned();
        let (name, load, motion) = match self.kind {
            Kind::Axial if self.stroke_unit == "%" => ("axial fracture", "load", "strain"),
            Kind::Axial => ("axial fracture", "load", "stroke"),
            Kind::TwistOff => ("twist-off", "torque", "twist"),
        };
        if self.certainty == Certainty::Probable {
            f.write_str("probable ")?;
        }
        f.write_str(name)?;
        if self.cycle > 0 {
            write!(f, " {} cycle {}", if self.cycling_over { "after" } else { "in" }, self.cycle)?;
        }
        if let Some(temperature) = self.temperature {
            write!(f, " at {}", show(temperature, "°C"))?;
        }
        let [before, after] = [self.load_before, self.load_after].map(|l| show(l, &self.load_unit));
        write!(f, ": the {load} fell from {before} to {after}")?;
        if let Some(change) = self.stroke_change {
            write!(f, " while the {motion} changed by {}", show(change, &self.stroke_unit))?;
        }
        match self.rule {
            Rule::Jump => write!(f, " (rule `jump`: {load} and {motion} gave way together)"),
            Rule::Collapse => write!(f, " (rule `collapse`: the {motion} did not come back)"),
            Rule::LoadAlone => write!(
                f,
                " (rule `load-alone`: with no {motion} to confirm it, a sudden loss of pressure \
                 would look the same; look at the specimen)"
            ),
            Rule::Tear => write!(f, " (rule `tear`: the {motion} ran on and met no {load})"),
            Rule::Fade => write!(f, " (rule `fade`: the {load} died away and the {motion} stayed)"),
            Rule::Slack => write!(f, " (rule `slack`: heating and cooling no longer strain it)"),
            Rule::LastRows => write!(f, " (rule `last-rows`: the record ends in this collapse)"),
        }
    }
}
