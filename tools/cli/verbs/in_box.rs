//! `box`: what lies in a box, in the order of the keys.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::Point;
use crate::region::RegionFlags;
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
    flags: RegionFlags,
}

impl InBox {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let Self { min, max, flags } = self;
        session.read(&flags.source, |_, table| {
            let entries = flags.ask(
                table,
                0.0,
                |moment| moment.in_box(&min.0, &max.0),
                |window| window.in_box(&min.0, &max.0),
            )?;
            flags.print(entries, table.schema(), style)
        })
    }
}
