//! Reading: a snapshot, a table in it, and that table by key, at one time, or over a window of times.
//! And the history of commits.

mod entry;
mod log;
mod moment;
mod scan;
mod snapshot;
mod spatial;
mod table;
mod view;
mod window;

pub use entry::{Entry, Hit, Lifespan, Operation, OwnedEntry};
pub use log::{Action, Change, Commit, Log};
pub use moment::Moment;
pub use scan::{KeyRange, Scan, TryKeys, TryScan};
pub use snapshot::Snapshot;
pub use table::Table;
pub use window::Window;
