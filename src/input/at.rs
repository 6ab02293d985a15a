//! A value with its place in the file.

use std::{
    borrow::Cow,
    ops::{Deref, Range},
};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer};

use super::Problem;
use crate::units::{self, Dimension, Untyped};

/// A value, and the bytes of the file that it came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct At<T> {
    pub value: T,
    pub span: Range<usize>,
}

impl<T> At<T> {
    /// A problem that points at this value.
    pub fn problem(&self, message: impl Into<String>, help: impl Into<String>) -> Problem {
        Problem::new(message, help).at(self.span.clone())
    }

    /// Another value in the same place.
    pub fn with<U>(&self, value: U) -> At<U> {
        At { value, span: self.span.clone() }
    }
}

impl<T: Copy + Into<f64>> At<T> {
    /// The value, if it is more than zero.
    pub fn positive(&self, key: &str) -> Result<f64, Problem> {
        let value: f64 = self.value.into();
        if value > 0.0 && value.is_finite() {
            return Ok(value);
        }
        Err(self.problem(format!("`{key}` must be more than zero"), "give a positive value"))
    }
}

impl At<Untyped> {
    /// Reads the quantity, now that its dimension is known.
    pub fn read(&self, dimension: Dimension) -> Result<f64, Problem> {
        units::parse(&self.value.0, dimension).map_err(|e| Problem::split(&e).at(self.span.clone()))
    }

    /// Reads the quantity in the dimension of its unit.
    pub fn read_any(&self) -> Result<(f64, Dimension), Problem> {
        units::parse_any(&self.value.0).map_err(|e| Problem::split(&e).at(self.span.clone()))
    }
}

impl<T> Deref for At<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = toml::Spanned::<T>::deserialize(deserializer)?;
        Ok(Self { span: spanned.span(), value: spanned.into_inner() })
    }
}

impl<T: JsonSchema> JsonSchema for At<T> {
    fn inline_schema() -> bool {
        true
    }
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }
    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}
