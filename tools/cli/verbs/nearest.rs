//! `nearest`: what lies nearest to a point.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::{At, Center, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Nearest {
    #[command(flatten)]
    center: Center,
    /// How many to find
    #[arg(short = 'k', value_name = "N", default_value_t = 1)]
    count: usize,
    #[command(flatten)]
    at: At,
    #[command(flatten)]
    source: Source,
}

impl Nearest {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            let moment = table
                .at(self.at.time(schema.clock())?)
                .epsilon(self.center.epsilon);
            output::print_hits(
                &moment.nearest(&self.center.point.0, self.count)?,
                schema,
                style,
            )
        })
    }
}
