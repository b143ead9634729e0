//! What the queries of a region share: `within`, `box` and `inside`.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use retrodb::formats::rows::Style;
use retrodb::{Area, Entry, Matching, Moment, Schema, Table, Window};

use crate::arguments::{Source, When};
use crate::conditions::Where;
use crate::output;

type Test<'t, 's> = &'t dyn Fn(&Entry<'s>) -> retrodb::Result<bool>;

#[derive(Args)]
pub struct RegionFlags {
    #[command(flatten)]
    when: When,
    /// With --until: each key once, with its earliest lifespan that matches
    #[arg(long, requires = "until")]
    distinct: bool,
    #[command(flatten)]
    conditions: Where,
    /// Print only how many there are
    #[arg(long)]
    pub count: bool,
    #[command(flatten)]
    pub source: Source,
}

impl RegionFlags {
    /// Asks in one of two ways, as the flags name a moment or a window.
    pub fn ask<'s, T>(
        &self,
        table: Table<'s>,
        epsilon: f64,
        at: impl FnOnce(Matching<Moment<'s>, Test<'_, 's>>) -> retrodb::Result<T>,
        during: impl FnOnce(Matching<Window<'s>, Test<'_, 's>>) -> retrodb::Result<T>,
    ) -> Result<T> {
        self.conditions.sifting(|sieve| {
            let test: Test<'_, 's> = &|entry| sieve.passes(entry);
            Ok(match self.when.read(table.schema().clock())? {
                (time, None) => at(table.at(time).epsilon(epsilon).matching(test)),
                (_, Some(period)) => {
                    let window = table.during(period).epsilon(epsilon);
                    during(
                        if self.distinct {
                            window.distinct()
                        } else {
                            window
                        }
                        .matching(test),
                    )
                }
            }?)
        })
    }

    /// Prints their number, or the entries in the order of their keys.
    pub fn print(&self, mut entries: Vec<Entry<'_>>, schema: Schema, style: Style) -> Result<()> {
        if self.count {
            return output::count(entries.len(), style);
        }
        entries.sort_unstable_by_key(output::key_order);
        output::print_entries(entries, schema, style)
    }
}

/// Reads an `--area`: the file of that name, or else the text itself.
pub fn read_area(given: &OsStr) -> Result<Area> {
    let (path, text) = (Path::new(given), given.to_string_lossy());
    let is_literal = text.contains(['(', '{']) || text.to_ascii_uppercase().ends_with(" EMPTY");
    if is_literal && !path.exists() {
        return Ok(text.parse()?);
    }
    let read = || anyhow::Ok(String::from_utf8_lossy(&std::fs::read(path)?).parse()?);
    read().with_context(|| format!("cannot read the area in {}", path.display()))
}
