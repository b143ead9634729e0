//! The queries. Each spatial one is a [`Probe`](walk::Probe) that the one [walk] leads through
//! quadtree cells to the blocks of the lists on its path.

mod found;
mod keys;
mod least;
mod nearest;
mod outward;
mod range;
mod region;
mod seed;
mod shifted;
mod strand;
mod walk;

pub(crate) use found::{Found, Search};
pub(crate) use keys::KeyCursor;
pub(crate) use outward::Outward;
pub(crate) use shifted::shifts;
