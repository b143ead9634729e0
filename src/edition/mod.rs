//! An *edition*: the database as of one commit, and the ways to get one.
//!
//! The latest is read from the manifest. A past one is the latest with later commits undone, in
//! scratch pages. Any can be replayed from the log alone, which is how a new file gets its pages.

mod changes;
mod copy;
mod open;
mod past;
mod state;
mod tables;

pub(crate) use changes::{Changes, each_change};
pub(crate) use copy::{copy_commits, copy_item, fill_new_file};
pub(crate) use past::Scope;
pub(crate) use state::{Edition, Loaded};
pub(crate) use tables::Tables;
