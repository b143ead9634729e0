//! `join`: for each row of a file, what was near it at its own time.

use std::cell::RefCell;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use retrodb::formats::join;
use retrodb::formats::radius::Radius;
use retrodb::formats::rows::Format;
use retrodb::formats::text::counted;
use serde_json::json;

use crate::arguments::Source;
use crate::conditions::Where;
use crate::destination::Destination;
use crate::failure::usage;
use crate::output::OutputFlags;
use crate::reading::{ReadingFlags, input};
use crate::session::Session;

#[derive(Args)]
pub struct Join {
    /// Rows with a point and a time, in any form that `import` reads; `-` is standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// How many of the nearest to find for each row
    #[arg(short = 'k', value_name = "N", default_value_t = 1)]
    count: usize,
    /// Find all within this distance instead; on a geographic table, meters or as in 100km
    #[arg(
        long,
        value_name = "R",
        allow_hyphen_values = true,
        conflicts_with = "count"
    )]
    radius: Option<Radius>,
    #[command(flatten)]
    conditions: Where,
    /// A .csv, .jsonl, .json or .geojson file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    reading: ReadingFlags,
}

impl Join {
    pub fn reads_standard_input(&self) -> bool {
        self.file == *"-"
    }

    pub fn run(&self, session: &Session<'_>, flags: OutputFlags) -> Result<()> {
        let (destination, style) = (Destination::new(self.output.as_deref())?, flags.style());
        let format = match (flags.format, destination.path().map(Format::of_path)) {
            (None, Some(None | Some(Format::Parquet | Format::Gpx))) => {
                return Err(usage(
                    "end --output in .csv, .jsonl, .json or .geojson, or give --format",
                ));
            }
            (None, Some(Some(format))) => format,
            _ => style.format,
        };
        let (snapshot, table) = session.snapshot(&self.source)?;
        let space = snapshot.table(&table)?.schema().space();
        let radius = self.radius.map(|radius| radius.length(space)).transpose()?;
        let (snapshot, reading) = (
            RefCell::new(snapshot),
            RefCell::new(self.reading.options()?),
        );
        let rows = self.conditions.sifting(|sieve| {
            let join = || {
                let join = radius.map_or(join::Join::nearest(self.count), join::Join::within);
                let join = join.reading(reading.take()).format(format).raw(style.raw);
                if self.conditions.is_empty() {
                    join
                } else {
                    join.matching(sieve.test())
                }
            };
            destination.write(
                |path| join().save(&mut snapshot.borrow_mut(), &table, input(&self.file), path),
                |out| {
                    join().for_terminal(style.for_terminal).write(
                        &mut snapshot.borrow_mut(),
                        &table,
                        input(&self.file),
                        out,
                    )
                },
            )
        })?;
        destination.report(&counted(rows, "row"), json!({ "rows": rows }), style)
    }
}
