//! `scan`: the keys alive at a time, in order.

use std::ffi::OsString;
use std::ops::Bound;

use anyhow::Result;
use clap::Args;
use retrodb::Entry;
use retrodb::formats::walk::Walk;
use retrodb::formats::{
    self,
    rows::{self, Style},
};

use crate::arguments::{At, Source};
use crate::conditions::Where;
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Scan {
    #[command(flatten)]
    at: At,
    /// Start at this key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    start: Option<OsString>,
    /// Stop before this key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    end: Option<OsString>,
    /// List the same keys from the last to the first
    #[arg(long)]
    reverse: bool,
    /// List at most this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    conditions: Where,
    #[command(flatten)]
    source: Source,
}

impl Scan {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let (mut snapshot, table) = session.snapshot(&self.source)?;
        let mut walk = Walk::new(&mut snapshot, &table)?;
        let schema = walk.schema();
        let time = self.at.time(schema.clock())?;
        let bytes = |key: &Option<OsString>| key.clone().map(OsString::into_encoded_bytes);
        let range = (
            bytes(&self.start).map_or(Bound::Unbounded, Bound::Included),
            bytes(&self.end).map_or(Bound::Unbounded, Bound::Excluded),
        );
        let (columns, limit) = (
            rows::lifespan_columns(schema),
            self.limit.unwrap_or(usize::MAX),
        );
        self.conditions.sifting(|sieve| {
            let scan = |take: &mut dyn FnMut(&Entry<'_>) -> formats::Result<()>| {
                let mut count = 0;
                walk.scan(time, range, self.reverse, |entry| {
                    if count < limit && sieve.passes(entry)? {
                        take(entry)?;
                        count += 1;
                    }
                    Ok(count < limit)
                })
                .map(|()| count)
            };
            if self.count {
                return output::count(scan(&mut |_| Ok(()))?, style);
            }
            output::to_stdout(|out| {
                let mut writer = rows::Writer::new(out, style, &columns)?;
                scan(&mut |entry| writer.write(&rows::entry(entry, schema.clock())?))?;
                writer.finish().map(drop)
            })
        })
    }
}
