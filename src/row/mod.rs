//! Rows: the one form in which lifespans and edits are sorted, spilled and stored.
//!
//! A *row* is a key, a span of time, a reference to a value, and some numbers. A [`Layout`] says
//! what the numbers are and how rows are ordered.

mod cut;
mod key;
mod layout;
mod net;
mod records;
mod rows;
mod span;

pub(crate) use cut::{best_cut, stretches};
pub(crate) use key::Key;
pub(crate) use layout::{Layout, Order};
pub(crate) use net::{Net, Part};
pub(crate) use records::{Record, Records};
pub(crate) use rows::{Head, Row, Rows, ValueRef, ValueSource};
pub(crate) use span::Span;
