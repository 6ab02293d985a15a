//! The HTTP API, its rules of access, and what viewers cost the rig.
#![allow(clippy::unwrap_used)]

mod access;
mod api;
#[path = "../common/mod.rs"]
mod common;
mod history;
mod programmes;
mod served;
mod viewers;
