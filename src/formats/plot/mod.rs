//! One self-contained SVG of the points alive at a time, with a query or a track on top.
//!
//! Every layer is reduced to the picture's resolution, so its size has a bound whatever the data.
//!
//! ```
//! use retrodb::formats::plot::Plot;
//! # use retrodb::{Clock, Database, Schema, Space};
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("stations.svg");
//! # let db = Database::create(folder.path().join("stations.rdb"))?;
//! # let mut tx = db.begin_write()?;
//! # tx.create_table("stations", Schema::new(Space::Geographic, Clock::Ticks))?;
//! # tx.table("stations")?.put("harbor", 1950, [10.0, 53.5], "")?;
//! # tx.commit()?;
//!
//! let snapshot = db.begin_read()?;
//! let plot = Plot::new("Near the harbor").at(1960).within([10.1, 53.5], 20_000.0);
//! let picture = plot.draw(snapshot.table("stations")?)?;
//! assert_eq!(picture.alive(), 1);
//! picture.save(&path)?;
//! # assert!(std::fs::read_to_string(path)?.contains("radius 20 km"));
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

mod axes;
mod marks;
mod svg;
mod track;
mod view;

use std::path::Path;

use super::error::{Result, ensure, usage};
use super::text::{self, counted, quoted};
use super::{file, time_text};
use crate::{Clock, Moment, Space, Table};
use svg::{Mark, Svg};
use view::{Position, View, position, positions};

/// What to draw.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    title: String,
    remark: Option<String>,
    at: Option<i64>,
    query: Option<(Vec<f64>, Reach)>,
    key: Option<Vec<u8>>,
    view: Option<(Vec<f64>, Vec<f64>)>,
}

#[derive(Clone, Copy, Debug)]
enum Reach {
    Radius(f64),
    Nearest(usize),
}

/// A plot that has been drawn.
#[derive(Clone, Debug)]
pub struct Picture {
    text: String,
    alive: u64,
}

impl Picture {
    /// The contents of its file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// How many keys were alive at its time, in view or not.
    pub fn alive(&self) -> u64 {
        self.alive
    }

    /// Writes a file, which appears whole or not at all, and replaces any but a database.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        file::replace(
            path.as_ref(),
            |out| Ok(out.write_all(self.text.as_bytes())?),
        )
    }
}

/// A query and its answer.
struct Search {
    center: Position,
    outline: Vec<Position>,
    hits: Vec<Position>,
    label: String,
}

impl Plot {
    /// A plot of all that is alive now, or at the end of a timeline of ticks.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            remark: None,
            at: None,
            query: None,
            key: None,
            view: None,
        }
    }

    /// Draws what is alive at this time.
    pub fn at(mut self, time: i64) -> Self {
        self.at = Some(time);
        self
    }

    /// Adds some words to the line under the title.
    pub fn remark(mut self, text: impl Into<String>) -> Self {
        self.remark = Some(text.into());
        self
    }

    /// Draws the circle and the hits of [`Moment::within`], in place of any other query.
    pub fn within(mut self, center: impl AsRef<[f64]>, radius: f64) -> Self {
        self.query = Some((center.as_ref().to_vec(), Reach::Radius(radius)));
        self
    }

    /// Draws the circle and the hits of [`Moment::nearest`], in place of any other query.
    pub fn nearest(mut self, center: impl AsRef<[f64]>, count: usize) -> Self {
        self.query = Some((center.as_ref().to_vec(), Reach::Nearest(count)));
        self
    }

    /// Draws this key's track, and its lifespans on a time axis.
    pub fn track(mut self, key: impl AsRef<[u8]>) -> Self {
        self.key = Some(key.as_ref().to_vec());
        self
    }

    /// Shows at least this box. Without one, the view fits the circle, the track or all points.
    pub fn view(mut self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Self {
        self.view = Some((min.as_ref().to_vec(), max.as_ref().to_vec()));
        self
    }

    /// Draws the table. One with no points needs a [`track`](Self::track).
    pub fn draw(&self, table: Table<'_>) -> Result<Picture> {
        let (space, clock) = (table.schema().space(), table.schema().clock());
        if space == Space::Keys && self.key.is_none() {
            return Err(usage(
                "a keys table has no points to draw; --key draws one key's lifespans",
            ));
        }
        let time = self.at.unwrap_or_else(|| time_text::present(clock));
        let moment = table.at(time);
        let alive = positions(moment.scan(..)?);
        let search = self.search(moment, space)?;
        let mut track = Vec::new();
        if let Some(key) = &self.key {
            track = table.history(key)?;
            ensure!(
                !track.is_empty(),
                "the key {} has no lifespans; `scan` lists keys",
                quoted(key)
            );
        }

        let mut svg = Svg::new(
            &self.title,
            &self.subtitle(time, clock, space, alive.len() as u64),
        );
        if space != Space::Keys {
            let mut subject = positions(track.iter().copied());
            if let Some(search) = &search {
                subject.extend(search.outline.iter().chain(&search.hits));
                subject.push(search.center);
            }
            let view = match &self.view {
                Some((min, max)) => View::of_box(space, min, max)?,
                None if subject.is_empty() => View::fit(space, &alive, 0.03),
                None => View::fit(space, &subject, if search.is_some() { 0.3 } else { 0.08 }),
            };
            axes::draw(&mut svg, &view);
            svg.clipped(&view.frame, |svg| {
                let color = if subject.is_empty() {
                    svg::BLUE
                } else {
                    svg::GRAY
                };
                marks::points(svg, &view, &alive, color, "alive");
                if let Some(search) = &search {
                    search.draw(svg, &view);
                }
                track::draw_path(svg, &view, &track, time);
            });
        }
        track::draw_lifespans(&mut svg, &track, time, clock);
        Ok(Picture {
            text: svg.finish(),
            alive: alive.len() as u64,
        })
    }

    fn subtitle(&self, time: i64, clock: Clock, space: Space, alive: u64) -> String {
        let when = match clock {
            Clock::Utc => format!("{} UTC", time_text::format_utc(time)),
            _ if time == i64::MAX => "the end of the timeline".to_owned(),
            _ => format!("time {time}"),
        };
        let mut subtitle = format!("{} alive at {when}", counted(alive, "key"));
        if let Some(remark) = &self.remark {
            subtitle += &format!(", {remark}");
        }
        if space.dimensions() > 2 {
            subtitle += &format!("; the first 2 of {} coordinates", space.dimensions());
        }
        subtitle
    }

    fn search(&self, moment: Moment<'_>, space: Space) -> Result<Option<Search>> {
        let Some((center, reach)) = &self.query else {
            return Ok(None);
        };
        let (hits, radius) = match *reach {
            Reach::Radius(radius) => (moment.within(center, radius)?, radius),
            Reach::Nearest(count) => {
                let hits = moment.nearest(center, count)?;
                let farthest = hits.last().map_or(0.0, |hit| hit.distance());
                (hits, farthest)
            }
        };
        // Five digits are as many as a legend needs.
        let short = |length: f64| text::number(format!("{length:.4e}").parse().unwrap_or(length));
        let reach = match space {
            Space::Geographic if radius >= 1000.0 => format!("{} km", short(radius / 1000.0)),
            Space::Geographic => format!("{} m", short(radius)),
            _ => short(radius),
        };
        Ok(Some(Search {
            center: position(center),
            outline: view::circle(space, position(center), radius),
            hits: positions(hits.iter().map(|hit| hit.entry())),
            label: format!("radius {reach} around {}", text::point(center)),
        }))
    }
}

impl Search {
    fn draw(&self, svg: &mut Svg, view: &View) {
        let what = if self.hits.len() == 1 { "hit" } else { "hits" };
        marks::points(svg, view, &self.hits, svg::ORANGE, what);
        marks::line(
            svg,
            view,
            self.outline.iter().map(|&corner| (corner, true)),
            svg::ORANGE,
        );
        svg.legend(Mark::Line, svg::ORANGE, &self.label);
        if let Some(center) = view.visible(self.center) {
            svg.mark(Mark::Cross, svg::INK, center);
        }
    }
}
