//! The library through its public API: against a brute-force model, and on small known cases.
//!
//! The random tests run with seed 0. `RETRODB_SEEDS=7` or `RETRODB_SEEDS=1..20` chooses others.

#[path = "../model/mod.rs"]
pub mod model;

mod aids;
mod areas;
mod audit;
mod bad_input;
mod corrections;
mod differential;
mod geometry;
mod large;
mod questions;
mod scratch;
mod seeds;
mod time;
mod transactions;
mod trial;
mod unsynced;
mod values;
