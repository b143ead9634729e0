//! `inside`: what lies in a polygon, in the order of the keys.

use std::ffi::OsString;

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::region::{RegionFlags, read_area};
use crate::session::Session;

#[derive(Args)]
pub struct Inside {
    /// A polygon or multipolygon as WKT, or a file of GeoJSON or WKT; several are their union
    #[arg(long, value_name = "AREA")]
    area: OsString,
    #[command(flatten)]
    flags: RegionFlags,
}

impl Inside {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let area = &read_area(&self.area)?;
        session.read(&self.flags.source, |_, table| {
            let entries = (self.flags).ask(
                table,
                0.0,
                |moment| moment.inside(area),
                |window| window.inside(area),
            )?;
            self.flags.print(entries, table.schema(), style)
        })
    }
}
