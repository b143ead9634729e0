//! `diff`: what one commit changed, or what differs between two.

use std::ffi::OsString;

use anyhow::{Result, ensure};
use clap::Args;
use retrodb::formats::radius::Radius;
use retrodb::formats::rows::{self, Cell, Column, Format, Style};
use retrodb::{Difference, OwnedEntry, Space};

use crate::arguments::{Point, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Diff {
    /// The commit to show; or two, to compare the database as known after each
    #[arg(value_names = ["COMMIT", "LATER"], num_args = 1..=2, required = true, action = clap::ArgAction::Set)]
    commits: Vec<u64>,
    /// Only this key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    key: Option<OsString>,
    /// With --radius: only rows with a side in this ball
    #[arg(
        long,
        value_name = "X,Y",
        allow_hyphen_values = true,
        requires = "radius"
    )]
    point: Option<Point>,
    /// The ball's radius; on a geographic table, meters or as in 100km
    #[arg(long, value_name = "R", allow_hyphen_values = true, requires = "point")]
    radius: Option<Radius>,
    #[command(flatten)]
    source: Source,
}

fn side(entry: Option<&OwnedEntry>) -> retrodb::Result<Cell<'_>> {
    entry.map_or(Ok(Cell::Never), |entry| {
        Ok(Cell::Side(entry.point(), entry.value()?))
    })
}

impl Diff {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let (first, after) = (self.commits[0], self.commits[self.commits.len() - 1]);
        let is_alone = self.commits.len() == 1;
        ensure!(
            first > 0 || !is_alone,
            "there is no commit 0; the first is 1"
        );
        if let Some(known) = self.source.as_known {
            let last = first.max(after);
            ensure!(
                last <= known,
                "as known after commit {known}, there is no commit {last}"
            );
        }
        let (_, table) = session.snapshot(&self.source)?;
        let mut diff = session
            .database
            .diff(&table, first - u64::from(is_alone), after)?;
        let (space, clock) = (diff.schema().space(), diff.schema().clock());
        if let Some(key) = &self.key {
            diff = diff.key(key.as_encoded_bytes());
        }
        if let (Some(center), Some(radius)) = (&self.point, self.radius) {
            diff = diff.within(&center.0, radius.length(space)?)?;
        }

        let has_geometry = style.format == Format::GeoJson && space == Space::Geographic;
        let mut columns = vec![
            Column::Plain("key"),
            Column::Time("from", clock),
            Column::Time("to", clock),
            Column::Side("before", space),
            Column::Side("after", space),
        ];
        columns.extend(has_geometry.then_some(Column::Point(space)));
        output::to_stdout(|out| {
            let mut writer = rows::Writer::new(out, style, &columns)?;
            diff.for_each(
                |Difference {
                     key,
                     period,
                     before,
                     after,
                     ..
                 }| {
                    let mut row = vec![
                        Cell::Bytes(key.into()),
                        Cell::Time(period.from, clock),
                        period.to.map_or(Cell::Never, |to| Cell::Time(to, clock)),
                        side(before.as_ref())?,
                        side(after.as_ref())?,
                    ];
                    let latest = after.as_ref().or(before.as_ref()).filter(|_| has_geometry);
                    row.extend(latest.map(|entry| Cell::Point(entry.point())));
                    writer.write(&row)
                },
            )?;
            writer.finish().map(drop)
        })
    }
}
