//! Files in and out of a database. Each module has a cargo feature of its name.
//!
//! | module | does |
//! | --- | --- |
//! | `import` | Reads CSV, TSV, GeoJSON, GPX and JSON Lines into a table. |
//! | `export` | Writes a table's history, or its state at a time. |
//! | `join` | Finds what was near each row of a file at that row's time. It needs `import` and `export`. |
//! | `plot` | Draws a table as an SVG picture, or as an HTML map. |
//! | `arrow` | Turns lifespans into Arrow record batches. Its feature, `parquet`, also adds Parquet to `import` and `export`. |
//!
//! They keep to the database's memory budget.

#[cfg(feature = "parquet")]
pub mod arrow;
#[cfg(feature = "export")]
pub mod export;
#[cfg(feature = "import")]
pub mod import;
#[cfg(all(feature = "import", feature = "export"))]
pub mod join;
#[cfg(feature = "plot")]
pub mod plot;

#[cfg(any(feature = "import", feature = "export"))]
mod condition;
#[cfg(any(feature = "import", feature = "export"))]
pub use condition::Condition;
#[cfg(feature = "export")]
mod csv_error;
mod error;
#[cfg(any(feature = "export", feature = "plot"))]
mod filter;
pub use error::{Error, Result};
#[cfg(feature = "import")]
mod wkb;

// Shared with the command and the Python package, so that all spell things alike. Not a stable API.
#[cfg(any(feature = "export", feature = "plot"))]
#[doc(hidden)]
pub mod file;
#[doc(hidden)]
pub mod radius;
#[cfg(feature = "export")]
#[doc(hidden)]
pub mod rows;
#[doc(hidden)]
pub mod schema_text;
#[cfg(any(feature = "import", feature = "export"))]
#[doc(hidden)]
pub mod sieve;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod time_text;
#[cfg(any(feature = "export", feature = "plot"))]
#[doc(hidden)]
pub mod walk;
