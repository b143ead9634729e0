//! A table as one self-contained file: an SVG [`Picture`] of one time, or the [`Page`] of a [`Map`]
//! that plays a period.
//!
//! Both [release](crate::Snapshot::release) the snapshot as they go, so the table may be larger than
//! memory. The hits of a query, and the whole timeline of one key, are held beside the budget.
//!
//! ```
//! use retrodb::formats::plot::{Map, Plot};
//! # use retrodb::{Clock, Database, Schema, Space};
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("stations.svg");
//! # let db = Database::create(folder.path().join("stations.rdb"))?;
//! # let mut tx = db.begin_write()?;
//! # tx.create_table("stations", Schema::new(Space::Geographic, Clock::Ticks))?;
//! # tx.table("stations")?.put("harbor", 1950, [10.0, 53.5], "")?;
//! # tx.commit()?;
//!
//! let mut snapshot = db.begin_read()?;
//! let plot = Plot::new("Near the harbor").at(1960).within([10.1, 53.5], 20_000.0);
//! let picture = plot.draw(&mut snapshot, "stations")?;
//! assert_eq!(picture.alive(), 1);
//! picture.save(&path)?;
//! # assert!(std::fs::read_to_string(path)?.contains("radius 20 km"));
//!
//! let page = Map::new(Plot::new("All stations")).draw(&mut snapshot, "stations")?;
//! assert_eq!((page.keys(), page.lifespans()), (1, 1));
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

mod axes;
mod map;
mod marks;
mod picture;
mod subject;
mod svg;
mod track;
mod view;

pub use map::{Map, Page};
pub use picture::Picture;
pub use subject::Plot;
