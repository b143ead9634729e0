//! `export`: a table's state at a time, or its whole history.

use std::cell::RefCell;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use retrodb::formats::export::{self, Format};
use retrodb::formats::text::counted;
use retrodb::formats::time_text;
use serde_json::json;

use crate::arguments::Source;
use crate::conditions::Where;
use crate::destination::Destination;
use crate::failure::usage;
use crate::output::OutputFlags;
use crate::session::Session;

#[derive(Args)]
pub struct Export {
    /// Write the state at this time [default: the whole history]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<String>,
    /// A .jsonl, .json, .csv, .geojson, .parquet or .gpx file [default: JSON Lines on standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    conditions: Where,
    #[command(flatten)]
    source: Source,
}

impl Export {
    pub fn run(&self, session: &Session<'_>, flags: OutputFlags) -> Result<()> {
        let destination = Destination::new(self.output.as_deref())?;
        let format = match (destination.path().map(Format::of_path), flags.format) {
            // Scripts may have relied on --format for these, which once named no format.
            (Some(Some(Format::Parquet | Format::Gpx)), Some(format)) => format,
            (Some(Some(format)), _) | (_, Some(format)) => format,
            (None, None) => Format::JsonLines,
            (Some(None), None) => {
                return Err(usage(
                    "end --output in .jsonl, .json, .csv, .geojson, .parquet or .gpx, or give --format",
                ));
            }
        };
        let style = flags.style();
        let (snapshot, table) = session.snapshot(&self.source)?;
        let mut export = export::Export::new(format)
            .raw(style.raw)
            .for_terminal(style.for_terminal);
        if let Some(at) = &self.at {
            let clock = snapshot.table(&table)?.schema().clock();
            export = export.at(time_text::parse(at, clock)?);
        }
        // A clone would keep the pages that the export releases.
        let snapshot = RefCell::new(snapshot);
        let records = self.conditions.sifting(|sieve| {
            if !self.conditions.is_empty() {
                export = export.matching(sieve.test());
            }
            destination.write(
                |path| export.save(&mut snapshot.borrow_mut(), &table, path),
                |out| export.write(&mut snapshot.borrow_mut(), &table, out),
            )
        })?;
        let is_exact = format == Format::JsonLines && self.at.is_none();
        let what = counted(records, if is_exact { "operation" } else { "lifespan" });
        destination.report(&what, json!({ "records": records }), style)
    }
}
