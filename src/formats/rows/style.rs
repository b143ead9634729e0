//! The formats in which rows are written.

use std::path::Path;

/// The form of an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One JSON object a line. A whole history in this format imports back exactly.
    JsonLines,
    /// One JSON array of objects.
    Json,
    /// A header, and a column for each coordinate.
    Csv,
    /// An RFC 7946 feature collection.
    GeoJson,
    /// Aligned columns for people.
    Table,
    /// GPX 1.1, for a geographic table: a track for each key, and a new segment after each gap.
    Gpx,
    /// GeoParquet 1.1, or plain Parquet where WKB cannot hold the points. It imports back to
    /// exactly the same lifespans.
    #[cfg(feature = "parquet")]
    Parquet,
}

impl Format {
    /// Refuses a format that cannot hold just any columns.
    pub(in crate::formats) fn check_rows(self) -> crate::formats::Result<()> {
        match self {
            Self::Table | Self::Csv | Self::Json | Self::JsonLines | Self::GeoJson => Ok(()),
            _ => Err(crate::formats::error::usage(
                "only an export can be written in this format",
            )),
        }
    }

    /// The format that a file's extension names, whatever its case.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "jsonl" | "ndjson" => Some(Self::JsonLines),
            "json" => Some(Self::Json),
            "csv" => Some(Self::Csv),
            "geojson" => Some(Self::GeoJson),
            "gpx" => Some(Self::Gpx),
            #[cfg(feature = "parquet")]
            "parquet" | "geoparquet" => Some(Self::Parquet),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub format: Format,
    /// Whether CSV cells are written exactly as stored.
    pub raw: bool,
    pub for_terminal: bool,
}
