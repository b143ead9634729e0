//! One HTML page that plays a period. Its style, scripts and data are all inside it.

mod background;
mod data;
mod sample;

use std::ops::RangeInclusive;
use std::path::Path;

use super::picture::save;
use super::subject::Plot;
use super::view::{Extent, position};
use crate::formats::error::{Result, ensure, usage};
use crate::formats::schema_text::axis_names;
use crate::formats::{text, time_text};
use crate::{Clock, Snapshot, Space};
use background::Background;
use data::{Ball, Columns, Data};
use sample::{Limits, Sample};

const LIMITS: Limits = Limits {
    lifespans: 250_000,
    text_bytes: 64 << 20,
};

/// In the order that they need each other.
const SCRIPTS: [&str; 7] = [
    include_str!("page/clock.js"),
    include_str!("page/edition.js"),
    include_str!("page/view.js"),
    include_str!("page/raster.js"),
    include_str!("page/scene.js"),
    include_str!("page/details.js"),
    include_str!("page/controls.js"),
];

/// A [`Plot`] over a period, for a browser: with pan and zoom, a time slider, and each lifespan's value.
///
/// It covers the table's whole time, unless [`Plot::at`] or [`until`](Self::until) narrows it. It
/// holds up to 250,000 lifespans and 64 MiB of keys and values. Beyond that it holds a sample of
/// whole keys, and says so. The circle of [`Plot::nearest`] is that of the time of `at`, or else of
/// the present or the period's end, whichever is earlier.
#[derive(Clone, Debug)]
#[must_use]
pub struct Map {
    plot: Plot,
    until: Option<i64>,
    background: Background,
}

/// A map that has been drawn.
#[derive(Clone, Debug)]
pub struct Page {
    text: String,
    keys: u64,
    lifespans: u64,
    omitted_keys: u64,
}

impl Page {
    /// The contents of its file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// How many keys it holds.
    pub fn keys(&self) -> u64 {
        self.keys
    }

    /// How many lifespans it holds. In a comparison, each key counts with its longer history.
    pub fn lifespans(&self) -> u64 {
        self.lifespans
    }

    /// How many keys were left out to keep it small.
    pub fn omitted_keys(&self) -> u64 {
        self.omitted_keys
    }

    /// Writes a file, as [`Picture::save`](super::Picture::save) does.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), &self.text)
    }
}

impl Map {
    /// A map of what `plot` chooses and marks.
    pub fn new(plot: Plot) -> Self {
        Self {
            plot,
            until: None,
            background: Background::default(),
        }
    }

    /// Ends the period just before this time.
    pub fn until(mut self, time: i64) -> Self {
        self.until = Some(time);
        self
    }

    /// Adds the polygons, lines and points of a GeoJSON text, under the table's points.
    pub fn background(mut self, geojson: impl AsRef<[u8]>) -> Result<Self> {
        self.background.read(geojson.as_ref())?;
        Ok(self)
    }

    /// Draws a table that has points.
    pub fn draw(&self, snapshot: &mut Snapshot, table: &str) -> Result<Page> {
        self.draw_editions(&mut [snapshot], table)
    }

    /// Draws a table as two snapshots have it, with a switch between them. It opens on `then`.
    pub fn compare(&self, then: &mut Snapshot, now: &mut Snapshot, table: &str) -> Result<Page> {
        self.draw_editions(&mut [then, now], table)
    }

    fn draw_editions(&self, editions: &mut [&mut Snapshot], table: &str) -> Result<Page> {
        let schema = editions[0].table(table)?.schema();
        let (space, clock) = (schema.space(), schema.clock());
        if space == Space::Keys {
            return Err(usage(
                "a keys table has no points for a map; an SVG plot with --key draws one key's lifespans",
            ));
        }
        let plot = &self.plot.fitted_to(space)?;
        for edition in editions.iter() {
            let other = edition.table(table)?.schema();
            ensure!(
                (other.space(), other.clock()) == (space, clock),
                "the two tables to compare differ in their space or clock"
            );
        }
        if space == Space::Geographic {
            self.background.check_degrees()?;
        }
        let sample = Sample::take(plot, editions, table, self.asked_period()?, LIMITS)?;
        let marked = sample.marked();
        let is_narrowed = plot.at.or(self.until).is_some();
        plot.check_track(
            marked.is_none(),
            if is_narrowed { " in this period" } else { "" },
        )?;

        let (first, last) = self.period(sample.period.clone(), clock);
        let present = plot
            .at
            .unwrap_or(time_text::present(clock).clamp(first, last));
        let search = plot.search(editions[0].table(table)?.at(present), space)?;
        let track = marked.iter().flat_map(|track| track.points());
        let focus = plot.focus(space, search.as_ref(), track.map(position))?;
        let ranges = focus.unwrap_or_else(|| {
            let points = sample.tracks().flat_map(|track| track.points());
            points.map(position).collect::<Extent>().ranges(space, 0.05)
        });

        let data = Data {
            remarks: &plot.remarks,
            is_globe: space == Space::Geographic,
            is_utc: clock == Clock::Utc,
            axes: axis_names(space),
            period: [first, last].map(|time| time.to_string()),
            opens_at_start: plot.at.is_some(),
            home: ranges.map(|range| [range.start, range.end]),
            ball: search.map(Ball::from),
            background: &self.background.with_lines(&plot.outlines()),
            all_keys: sample.all_keys,
            columns: Columns::of(&sample, editions.iter().map(|edition| edition.commit())),
        };
        let keys = sample.tracks().count() as u64;
        Ok(Page {
            text: format!(
                include_str!("page/page.html"),
                title = text::xml(&plot.title),
                style = include_str!("page/page.css"),
                data = data.to_script_text()?,
                scripts = SCRIPTS
                    .map(|script| format!("<script>\n{script}</script>"))
                    .join("\n"),
            ),
            keys,
            lifespans: sample.lifespans() as u64,
            omitted_keys: sample.all_keys - keys,
        })
    }

    fn asked_period(&self) -> Result<RangeInclusive<i64>> {
        let first = self.plot.at.unwrap_or(i64::MIN);
        ensure!(
            self.until.is_none_or(|until| first < until),
            "the period is empty: --until must be later than --at"
        );
        Ok(first..=self.until.map_or(i64::MAX, |until| until - 1))
    }

    /// The first and the last time of the slider: those asked for, or else those of the lifespans.
    fn period(&self, found: Option<RangeInclusive<i64>>, clock: Clock) -> (i64, i64) {
        let asked_last = self.until.map(|until| until - 1);
        let (first, last) = found.map(RangeInclusive::into_inner).unwrap_or_else(|| {
            let fallback = if clock == Clock::Utc {
                time_text::present(clock)
            } else {
                0
            };
            let time = self.plot.at.or(asked_last).unwrap_or(fallback);
            (time, time)
        });
        let first = self.plot.at.unwrap_or(first);
        (first, asked_last.unwrap_or(last).max(first))
    }
}
