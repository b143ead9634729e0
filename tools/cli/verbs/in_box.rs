//! `box`: what lies in a box, in the order of the keys.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::{Point, Source, When};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct InBox {
    /// The low corner; on a geographic table, west and south
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    min: Point,
    /// The high corner; on a geographic table, east and north
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    max: Point,
    #[command(flatten)]
    when: When,
    #[command(flatten)]
    source: Source,
}

impl InBox {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let Self { min, max, when, .. } = self;
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            let mut entries = match when.read(schema.clock())? {
                (_, Some(period)) => table.during(period).in_box(&min.0, &max.0),
                (time, None) => table.at(time).in_box(&min.0, &max.0),
            }?;
            entries.sort_unstable_by_key(output::key_order);
            output::print_entries(entries, schema, style)
        })
    }
}
