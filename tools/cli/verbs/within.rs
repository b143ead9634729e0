//! `within`: what lies within a distance of a point, nearest first.

use anyhow::Result;
use clap::Args;
use retrodb::formats::radius::Radius;
use retrodb::formats::rows::Style;

use crate::arguments::Center;
use crate::output;
use crate::region::RegionFlags;
use crate::session::Session;

#[derive(Args)]
pub struct Within {
    #[command(flatten)]
    center: Center,
    /// The distance, boundary included; on a geographic table, meters or as in 100km
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    radius: Radius,
    #[command(flatten)]
    flags: RegionFlags,
}

impl Within {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let Center { point, epsilon } = &self.center;
        session.read(&self.flags.source, |_, table| {
            let schema = table.schema();
            let radius = self.radius.length(schema.space())?;
            let mut hits = self.flags.ask(
                table,
                *epsilon,
                |moment| moment.within(&point.0, radius),
                |window| window.within(&point.0, radius),
            )?;
            if self.flags.count {
                return output::count(hits.len(), style);
            }
            hits.sort_unstable_by(|a, b| {
                let by_distance = a.distance().total_cmp(&b.distance());
                by_distance.then_with(|| output::key_order(a).cmp(&output::key_order(b)))
            });
            output::print_hits(&hits, schema, style)
        })
    }
}
