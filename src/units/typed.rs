//! Quantities as fields of a file: each takes only its own dimension.

use std::{borrow::Cow, fmt};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de};

use super::{Dimension, parse};

/// A quantity whose dimension is known only from its place, such as a channel's limit.
#[derive(Clone, Debug, PartialEq)]
pub struct Untyped(pub String);

/// Takes a string, and tells whoever forgot the unit what to write.
struct Text(&'static str);

impl Text {
    fn bare<E: de::Error>(self, number: impl fmt::Display) -> Result<String, E> {
        let example = self.0;
        Err(E::custom(format!(
            "{number} has no unit\nwrite the number and its unit in quotes, such as \"{example}\""
        )))
    }
}

impl de::Visitor<'_> for Text {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a quantity such as \"{}\"", self.0)
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<String, E> {
        Ok(text.to_owned())
    }
    fn visit_i64<E: de::Error>(self, number: i64) -> Result<String, E> {
        self.bare(number)
    }
    fn visit_f64<E: de::Error>(self, number: f64) -> Result<String, E> {
        self.bare(number)
    }
}

impl<'de> Deserialize<'de> for Untyped {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Text("10 kN")).map(Self)
    }
}

impl JsonSchema for Untyped {
    fn schema_name() -> Cow<'static, str> {
        "Quantity".into()
    }
    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "description": "A number with its unit" })
    }
}

macro_rules! quantities {
    ($($name:ident),*) => {$(
        /// A value in internal units.
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = deserializer.deserialize_any(Text(Dimension::$name.describe().1))?;
                parse(&text, Dimension::$name).map(Self).map_err(de::Error::custom)
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                parse(text, Dimension::$name).map(Self).map_err(|e| e.replace('\n', "; "))
            }
        }

        impl From<$name> for f64 {
            fn from(quantity: $name) -> f64 {
                quantity.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.pad(&Dimension::$name.show(self.0))
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }
            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": "string", "examples": [Dimension::$name.describe().1] })
            }
        }
    )*};
}

quantities!(
    Force,
    Length,
    Area,
    Pressure,
    Torque,
    Temperature,
    TemperatureChange,
    Time,
    Frequency,
    Angle,
    Ratio,
    Flow,
    Stiffness,
    ForceRate,
    Expansion,
    PerLength,
    Power
);
