//! One table: its timelines and its index, kept in step.
//!
//! The timelines are one [list](crate::list) in order of key and time, with a row for each
//! operation. A row's span reaches to the key's next operation, so the rows of puts are exactly
//! the lifespans in the index, and each change to one is the same change there.

mod application;
mod apply;
mod check;
mod edits;
mod extent;
mod loaded;
mod rebuild;
mod splice;
mod state;
mod timelines;

pub(crate) use application::Application;
pub(crate) use edits::Edits;
pub(crate) use loaded::{LoadedIndex, with_trees};
pub(crate) use state::TableState;
pub(crate) use timelines::{Step, Timelines};
