//! `plot`: a picture of the points alive at a time, or a map that plays a period.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use retrodb::formats::radius::Radius;
use retrodb::formats::rows::Style;
use retrodb::formats::sieve::Sieve;
use retrodb::formats::text::{counted, grouped};
use retrodb::formats::{plot, time_text};
use retrodb::{Schema, Space};
use serde_json::json;

use crate::arguments::{Point, Source};
use crate::conditions::Where;
use crate::destination::Destination;
use crate::failure::{tell, usage};
use crate::region::read_area;
use crate::session::Session;

#[derive(Args)]
pub struct Plot {
    /// The time of a picture [default: now, or the end of a timeline of ticks], or the start of a map
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<String>,
    /// End a map just before this time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    until: Option<String>,
    /// The .svg or .html file to write [default: SVG on standard output]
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
    #[command(flatten)]
    conditions: Where,
    /// Draw a polygon, and only what is inside it: WKT, or a file of GeoJSON or WKT
    #[arg(long, value_name = "AREA")]
    area: Option<OsString>,
    /// The low corner of the view [default: fit the circle, the track or all points]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, requires = "max")]
    min: Option<Point>,
    /// The high corner of the view
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, requires = "min")]
    max: Option<Point>,
    /// Draw a GeoJSON file's coasts or borders under a map; may be repeated
    #[arg(long, value_name = "FILE")]
    background: Vec<PathBuf>,
    /// The title [default: the names of the file and the table]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    #[command(flatten)]
    source: Source,
}

impl Plot {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let destination = Destination::new(self.output.as_deref())?;
        let extension = destination.path().and_then(Path::extension);
        self.conditions.sifting(|sieve| {
            match extension
                .map(|text| text.to_string_lossy().to_ascii_lowercase())
                .as_deref()
            {
                None | Some("svg") => self.picture(session, sieve, &destination, style),
                Some("html" | "htm") => self.map(session, sieve, &destination, style),
                _ => Err(usage(
                    "end --output in .svg for a picture, or in .html for a map",
                )),
            }
        })
    }

    fn picture(
        &self,
        session: &Session<'_>,
        sieve: &Sieve,
        destination: &Destination<'_>,
        style: Style,
    ) -> Result<()> {
        if self.until.is_some() || !self.background.is_empty() {
            return Err(usage(
                "--until and --background are for a map, so end --output in .html",
            ));
        }
        let (mut snapshot, name) = session.snapshot(&self.source)?;
        let mut plot = self.options(session, sieve, &name, snapshot.table(&name)?.schema())?;
        if let Some(commit) = self.source.as_known {
            plot = plot.remark(format!("as known after commit {commit}"));
        }
        let picture = plot.draw(&mut snapshot, &name)?;
        destination.write(
            |path| picture.save(path),
            |out| Ok(out.write_all(picture.text().as_bytes())?),
        )?;
        let what = format!("a plot with {} alive", counted(picture.alive(), "key"));
        destination.report(&what, json!({ "alive": picture.alive() }), style)
    }

    fn map(
        &self,
        session: &Session<'_>,
        sieve: &Sieve,
        destination: &Destination<'_>,
        style: Style,
    ) -> Result<()> {
        let (mut snapshot, name) = session.snapshot(&self.source)?;
        let schema = snapshot.table(&name)?.schema();
        let mut map = plot::Map::new(self.options(session, sieve, &name, schema)?);
        if let Some(until) = &self.until {
            map = map.until(time_text::parse(until, schema.clock())?);
        }
        for path in &self.background {
            let failed = || format!("cannot read the background {}", path.display());
            let geojson = std::fs::read(path).with_context(failed)?;
            map = map.background(geojson).with_context(failed)?;
        }
        let page = match self.source.as_known {
            Some(_) => map.compare(&mut snapshot, &mut session.database.begin_read()?, &name)?,
            None => map.draw(&mut snapshot, &name)?,
        };
        destination.write(
            |path| page.save(path),
            |out| Ok(out.write_all(page.text().as_bytes())?),
        )?;

        let (keys, lifespans, omitted) = (page.keys(), page.lifespans(), page.omitted_keys());
        let what = format!(
            "a map of {} of {}",
            counted(lifespans, "lifespan"),
            counted(keys, "key")
        );
        let document = json!({ "keys": keys, "lifespans": lifespans, "omitted_keys": omitted });
        destination.report(&what, document, style)?;
        if omitted > 0 {
            tell(&format!(
                "note: to stay smooth, the map leaves out {} of {} keys; --at, --until and --where narrow it",
                grouped(omitted),
                grouped(keys + omitted)
            ));
        }
        Ok(())
    }

    fn options(
        &self,
        session: &Session<'_>,
        sieve: &Sieve,
        table: &str,
        schema: Schema,
    ) -> Result<plot::Plot> {
        let file = session.path.file_name().unwrap_or_default().display();
        let title = self
            .title
            .clone()
            .unwrap_or_else(|| format!("{file}: {table}"));
        let mut plot = plot::Plot::new(title);
        if schema.space() == Space::Keys && self.key.is_none() {
            // There is nothing to draw, which says more than a fault in any other flag.
            return Ok(plot);
        }
        if let Some(at) = &self.at {
            plot = plot.at(time_text::parse(at, schema.clock())?);
        }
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
        if !self.conditions.is_empty() {
            plot = plot
                .remark(self.conditions.describe())
                .matching(sieve.test());
        }
        if let Some(area) = &self.area {
            plot = plot.inside(&read_area(area)?);
        }
        Ok(plot)
    }
}
