//! Capacity of specimen and fixtures.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::{At, Problem};

/// A part in the load path.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Fixture {
    pub name: String,
}

impl Fixture {
    pub fn check(entry: &At<Self>) -> Result<(), Problem> {
        if entry.name.is_empty() {
            return Err(entry.problem("the fixture has no name", "give it one"));
        }
        Ok(())
    }
}
