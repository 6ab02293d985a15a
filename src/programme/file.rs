//! The keys of a programme file. Their comments become the schema's descriptions.

use std::{fmt, marker::PhantomData};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer,
    de::{self, value},
};

use crate::{
    detect,
    input::At,
    strength::{Fixture, Specimen},
    units::{Angle, ForceRate, Frequency, Ratio, TemperatureChange, Time, Untyped},
};

/// A piperig load programme.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProgrammeFile {
    pub name: Option<String>,
    /// One of the rig file's mounts.
    pub mount: Option<At<String>>,
    /// Allows negative torque, which can unscrew the specimen.
    #[serde(default)]
    pub reverse_torque: bool,
    /// Values that stand wherever the file says "$name", and that `--set` can change.
    #[serde(default, rename = "parameters")]
    #[schemars(with = "IndexMap<String, serde_json::Value>")]
    pub _parameters: de::IgnoredAny,
    pub specimen: At<Specimen>,
    /// The parts in the load path.
    #[serde(default)]
    pub fixture: Vec<At<Fixture>>,
    /// For each channel, one limit or a list of them.
    #[serde(default)]
    pub limits: IndexMap<String, At<Several<LimitEntry>>>,
    #[serde(default)]
    pub detection: detect::Settings,
    #[serde(default)]
    pub storage: StorageEntry,
    #[serde(default)]
    pub unload: UnloadEntry,
    #[serde(default)]
    pub thermal: ThermalEntry,
    #[serde(default)]
    pub pause: PauseEntry,
    /// Resume without being told after a lost link.
    pub auto_resume: Option<AutoResumeEntry>,
    #[serde(default)]
    pub step: Vec<At<StepEntry>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StepEntry {
    pub kind: At<KindEntry>,
    pub name: Option<String>,
    pub force: Option<At<Target>>,
    /// From the start of the run, or "locked".
    pub stroke: Option<At<Target>>,
    pub torque: Option<At<Target>>,
    pub temperature: Option<At<Target>>,
    pub time: Option<At<Time>>,
    pub rate: Option<At<Untyped>>,
    /// Only time within these bands around the setpoints counts.
    pub within: Option<At<IndexMap<String, At<Untyped>>>>,
    /// Ends the step early, once any of these channels passes its value.
    pub until: Option<At<IndexMap<String, At<UntilEntry>>>>,
    pub cycles: Option<At<u64>>,
    /// Goes on until so many cycles were within the tolerance; `cycles` is then the most.
    pub valid_cycles: Option<At<u64>>,
    pub wave: Option<At<WaveEntry>>,
    pub frequency: Option<At<Frequency>>,
    pub period: Option<At<Time>>,
    pub rise: Option<At<Time>>,
    pub dwell_high: Option<At<Time>>,
    pub fall: Option<At<Time>>,
    pub dwell_low: Option<At<Time>>,
    /// Trims the command until the measured peaks and valleys meet their targets.
    pub peak_control: Option<At<bool>>,
    /// The largest trim, as a share of the range; 15 % by default.
    pub max_trim: Option<At<Ratio>>,
    /// How near its targets a valid cycle comes, as a share of the range; 2 % by default.
    pub tolerance: Option<At<Ratio>>,
    pub times: Option<At<u64>>,
    /// The steps that a `repeat` repeats.
    pub step: Option<At<Vec<At<StepEntry>>>>,
    /// What a `wait` tells the operator.
    pub message: Option<At<String>>,
    /// The CSV file that a `history` plays, from the programme's folder.
    pub file: Option<At<String>>,
    /// The time in which a `history` ramps to its first row; 10 s by default.
    pub lead_in: Option<At<Time>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum KindEntry {
    Ramp,
    Hold,
    Cycle,
    Repeat,
    Wait,
    History,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum WaveEntry {
    Sine,
    Triangle,
    Trapezoid,
}

#[derive(JsonSchema)]
#[serde(untagged)]
pub enum Target {
    Value(Untyped),
    Range(RangeEntry),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RangeEntry {
    pub min: At<Untyped>,
    pub max: At<Untyped>,
    /// How far this axis lags the cycle.
    pub phase: Option<Angle>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UntilEntry {
    pub above: Option<At<Untyped>>,
    pub below: Option<At<Untyped>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LimitEntry {
    pub min: Option<At<Untyped>>,
    pub max: Option<At<Untyped>>,
    /// How far a measurement may pass the limit before it acts.
    pub margin: Option<At<Untyped>>,
    #[serde(default)]
    pub action: Action,
    /// How long the limit must stay passed before it acts.
    pub delay: Option<At<Time>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    /// Raises an alarm.
    Warn,
    /// Freezes the setpoints until the operator resumes.
    Pause,
    /// Unloads along a ramp.
    Stop,
    /// Goes safe at once.
    #[default]
    Abort,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StorageEntry {
    /// Whose waveforms are kept: "all" cycles, "1-2-5" of each decade, or "every 100".
    pub keep: Option<At<String>>,
}

/// The cycles whose samples are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    All,
    Decades,
    Every(u64),
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UnloadEntry {
    /// The shortest unloading; 5 s by default.
    pub time: Option<At<Time>>,
    /// The fastest unloading; 200 kN/s by default.
    pub rate: Option<At<ForceRate>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ThermalEntry {
    /// How far the temperature may be behind before the clock waits; 15 K by default.
    pub lag: Option<At<TemperatureChange>>,
    /// How long the clock may wait before an alarm; 10 min by default.
    pub alarm_after: Option<At<Time>>,
    /// On a rig without `jacket_drained`, the time from water to heat; 60 s by default.
    pub drain_time: Option<At<Time>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PauseEntry {
    /// How long a pause under load or heat may last before an alarm; 30 min by default.
    pub alarm_after: Option<At<Time>>,
    /// Also unloads then. The run can be resumed.
    #[serde(default)]
    pub unload: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AutoResumeEntry {
    /// The longest loss of the link after which the run resumes.
    pub within: At<Time>,
    /// How often in one run.
    pub tries: u32,
}

/// One table, or a list of them.
#[derive(JsonSchema)]
#[serde(untagged)]
pub enum Several<T> {
    One(T),
    Many(Vec<T>),
}

impl<T> Several<T> {
    pub fn all(&self) -> &[T] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::Many(many) => many,
        }
    }
}

impl Keep {
    pub fn keeps(self, cycle: u64) -> bool {
        match self {
            Self::All => true,
            Self::Every(nth) => cycle == 1 || cycle.is_multiple_of(nth),
            Self::Decades => {
                let decade = 10u64.pow(cycle.max(1).ilog10());
                cycle.is_multiple_of(decade) && matches!(cycle / decade, 1 | 2 | 5)
            }
        }
    }
}

// serde's untagged enums forget their lines and hide their errors, so these two are read by hand.

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Target;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a quantity in quotes with its unit, or { min = \"…\", max = \"…\" }")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Target, E> {
                Ok(Target::Value(Untyped(text.into())))
            }
            // Reading it as a quantity then says that the unit is missing.
            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Target, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Target, E> {
                self.visit_str(&number.to_string())
            }
            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Target, A::Error> {
                RangeEntry::deserialize(value::MapAccessDeserializer::new(map)).map(Target::Range)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Several<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = Several<T>;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a table such as { max = \"40 mm\" }, or a list of them")
            }
            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Several<T>, A::Error> {
                T::deserialize(value::MapAccessDeserializer::new(map)).map(Several::One)
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Several<T>, A::Error> {
                Vec::deserialize(value::SeqAccessDeserializer::new(list)).map(Several::Many)
            }
        }
        deserializer.deserialize_any(Visitor(PhantomData))
    }
}
