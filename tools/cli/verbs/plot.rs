//! `plot`: a picture of the points alive at a time.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use retrodb::formats::plot;
use retrodb::formats::rows::Style;
use retrodb::formats::text::counted;
use retrodb::{Schema, Space};
use serde_json::json;

use crate::arguments::{At, Point, Radius, Source};
use crate::destination::Destination;
use crate::failure::usage;
use crate::session::Session;

#[derive(Args)]
pub struct Plot {
    #[command(flatten)]
    at: At,
    /// The SVG file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw a query's circle and hits around this center
    #[arg(
        long,
        value_name = "X,Y",
        allow_hyphen_values = true,
        requires = "reach"
    )]
    point: Option<Point>,
    /// The circle's radius, as for `within`
    #[arg(
        long,
        value_name = "R",
        allow_hyphen_values = true,
        group = "reach",
        requires = "point"
    )]
    radius: Option<Radius>,
    /// Make the circle reach this many neighbors, as for `nearest`
    #[arg(short = 'k', value_name = "N", group = "reach", requires = "point")]
    count: Option<usize>,
    /// Draw this key's track, and its lifespans on a time axis
    #[arg(long, allow_hyphen_values = true)]
    key: Option<OsString>,
    /// The low corner of the view [default: fit the circle, the track or all points]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, requires = "max")]
    min: Option<Point>,
    /// The high corner of the view
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, requires = "min")]
    max: Option<Point>,
    /// The title [default: the names of the file and the table]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    #[command(flatten)]
    source: Source,
}

impl Plot {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let destination = Destination::new(self.output.as_deref())?;
        let is_svg = |extension: &std::ffi::OsStr| extension.eq_ignore_ascii_case("svg");
        if !destination
            .path()
            .and_then(|path| path.extension())
            .is_none_or(is_svg)
        {
            return Err(usage("a plot is an SVG picture, so end --output in .svg"));
        }
        let picture = session.read(&self.source, |name, table| {
            let file = session.path.file_name().unwrap_or_default().display();
            let title = self
                .title
                .clone()
                .unwrap_or_else(|| format!("{file}: {name}"));
            Ok(self.options(title, table.schema())?.draw(table)?)
        })?;
        destination.write(
            |path| picture.save(path),
            |out| Ok(out.write_all(picture.text().as_bytes())?),
        )?;
        let what = format!("a plot with {} alive", counted(picture.alive(), "key"));
        destination.report(&what, json!({ "alive": picture.alive() }), style)
    }

    fn options(&self, title: String, schema: Schema) -> Result<plot::Plot> {
        let mut plot = plot::Plot::new(title);
        if schema.space() == Space::Keys && self.key.is_none() {
            // There is nothing to draw, which says more than a fault in any other flag.
            return Ok(plot);
        }
        plot = plot.at(self.at.time(schema.clock())?);
        if let Some(Point(center)) = &self.point {
            plot = match self.radius {
                Some(radius) => plot.within(center, radius.length(schema.space())?),
                None => plot.nearest(center, self.count.unwrap_or(1)),
            };
        }
        if let Some(key) = &self.key {
            plot = plot.track(key.as_encoded_bytes());
        }
        if let (Some(min), Some(max)) = (&self.min, &self.max) {
            plot = plot.view(&min.0, &max.0);
        }
        if let Some(commit) = self.source.as_known {
            plot = plot.remark(format!("as known after commit {commit}"));
        }
        Ok(plot)
    }
}
