//! Takes a file as people save it, and writes it as one commit.
//!
//! It reads CSV, TSV, GeoJSON, GPX and JSON Lines, plain or gzipped, and tells them apart by their
//! content. `docs/importing.md` has the rules for columns, times and skipped rows.
//!
//! ```
//! use retrodb::{Database, formats::import::Import};
//! # let folder = tempfile::tempdir()?;
//! # let (path, csv) = (folder.path().join("mills.rdb"), folder.path().join("mills.csv"));
//! # std::fs::write(&csv, "id,lon,lat,opened\n007,8.54,47.37,1893-02-01\n")?;
//!
//! let db = Database::create(path)?;
//! let imported = Import::new().load(&db, "mills", csv)?;
//! assert_eq!((imported.commit, imported.counts.rows), (1, 1));
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

// A reader (`read`) streams each `input` as records. The `intake` finds their columns (`layout`),
// and has them turned (`convert`) into `rows`, which wait in the `load`. Only when the `tally` has
// no objection is there a `batch` to `write`.
mod angle;
mod batch;
mod builder;
mod convert;
#[cfg(feature = "export")]
mod events;
mod fault;
mod history;
mod input;
mod intake;
mod json_text;
mod layout;
mod limits;
mod load;
mod names;
mod options;
#[cfg_attr(not(feature = "export"), allow(dead_code))]
mod originals;
mod packed;
mod point;
mod progress;
mod read;
mod record;
mod rows;
mod stamp;
mod system;
mod tally;
mod time_column;
mod time_source;
mod times;
mod write;
mod zone;

pub use batch::{Batch, Counts, Imported};
pub use builder::Import;
#[cfg(feature = "export")]
pub(super) use events::Events;
pub use input::Input;
pub use progress::Progress;
