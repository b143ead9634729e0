//! `nearest`: what lies nearest to a point.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::{At, Center, Source};
use crate::conditions::Where;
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
    conditions: Where,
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
            let center = &self.center.point.0;
            let hits = self.conditions.sifting(|sieve| {
                Ok(match self.conditions.is_empty() {
                    true => moment.nearest(center, self.count),
                    false => moment.matching(sieve.test()).nearest(center, self.count),
                }?)
            })?;
            output::print_hits(&hits, schema, style)
        })
    }
}
