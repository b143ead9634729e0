//! Reading: a snapshot, a table in it, and that table by key, at one time, or over a window of times.
//! And the history of commits, and what differs between two.

mod diff;
mod entry;
mod log;
mod matching;
mod moment;
mod scan;
mod selection;
mod snapshot;
mod spatial;
mod table;
mod view;
mod window;

pub use diff::{Diff, Difference};
pub use entry::{Entry, Hit, Lifespan, Operation, OwnedEntry};
pub use log::{Action, Change, Commit, Log};
pub use matching::Matching;
pub use moment::Moment;
pub use scan::{KeyRange, Scan, TryKeys, TryScan};
pub use selection::Selection;
pub use snapshot::Snapshot;
#[cfg(all(feature = "import", feature = "export"))]
pub(crate) use spatial::check_ball;
pub use table::Table;
pub use window::Window;
