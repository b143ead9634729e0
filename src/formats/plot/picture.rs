//! The SVG of the points alive at a time, with a query or a track on top.
//!
//! Every layer is reduced to the picture's resolution, so its size has a bound whatever the data.

use std::path::Path;

use super::marks::{self, Points};
use super::subject::{Plot, Search};
use super::svg::{self, Mark, Svg};
use super::view::{Extent, Position, View, position};
use super::{axes, track};
use crate::formats::error::{Result, usage};
use crate::formats::text::counted;
use crate::formats::walk::Walk;
use crate::formats::{file, time_text};
use crate::{Clock, Schema, Snapshot, Space};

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
        save(path.as_ref(), &self.text)
    }
}

pub(super) fn save(path: &Path, text: &str) -> Result<()> {
    file::replace(path, |out| Ok(out.write_all(text.as_bytes())?))
}

impl Plot {
    /// Draws a table as an SVG picture. One with no points needs a [`track`](Self::track).
    pub fn draw(&self, snapshot: &mut Snapshot, table: &str) -> Result<Picture> {
        let schema = snapshot.table(table)?.schema();
        self.fitted_to(schema.space())?
            .draw_fitted(snapshot, table, schema)
    }

    fn draw_fitted(&self, snapshot: &mut Snapshot, table: &str, schema: Schema) -> Result<Picture> {
        let (space, clock) = (schema.space(), schema.clock());
        if space == Space::Keys && self.key.is_none() {
            return Err(usage(
                "a keys table has no points to draw; --key draws one key's lifespans",
            ));
        }
        let time = self.at.unwrap_or_else(|| time_text::present(clock));
        let search = self.search(snapshot.table(table)?.at(time), space)?;
        let track: Vec<_> = match &self.key {
            Some(key) => {
                let history = self.admitted(snapshot.table(table)?.history(key)?)?;
                history.into_iter().map(track::step).collect()
            }
            None => Vec::new(),
        };
        self.check_track(track.is_empty(), "")?;

        let path = track.iter().map(|&(_, position)| position);
        let focus = match space {
            Space::Keys => Some([0.0..1.0, 0.0..1.0]),
            _ => self.focus(space, search.as_ref(), path)?,
        };
        let ranges = match focus {
            Some(ranges) => ranges,
            None => {
                let mut extent = Extent::default();
                self.each_alive(snapshot, table, time, |position| extent.add(position))?;
                extent.ranges(space, 0.03)
            }
        };
        let view = View::covering(space, ranges);
        let mut points = Points::new(&view);
        self.each_alive(snapshot, table, time, |position| points.add(position))?;
        let alive = points.total;

        let mut svg = Svg::new(&self.title, &self.subtitle(time, clock, space, alive));
        let key = self.key.as_deref().unwrap_or_default();
        if space != Space::Keys {
            axes::draw(&mut svg, &view);
            svg.clipped(&view.frame, |svg| {
                let is_subject = search.is_none() && track.is_empty();
                points.draw(svg, if is_subject { svg::BLUE } else { svg::GRAY }, "alive");
                for ring in self.outlines() {
                    marks::line(
                        svg,
                        &view,
                        ring.iter().map(|&corner| (corner, true)),
                        svg::INK,
                    );
                }
                if let Some(search) = &search {
                    draw_search(svg, &view, search);
                }
                track::draw_path(svg, &view, key, &track, time);
            });
        }
        track::draw_lifespans(&mut svg, key, &track, time, clock);
        Ok(Picture {
            text: svg.finish(),
            alive,
        })
    }

    fn each_alive(
        &self,
        snapshot: &mut Snapshot,
        table: &str,
        time: i64,
        mut visit: impl FnMut(Position),
    ) -> Result<()> {
        let mut walk = Walk::new(snapshot, table)?.filtered(&self.filter);
        walk.lifespans(Some(time), |entry| {
            visit(position(entry.point()));
            Ok(())
        })
    }

    fn subtitle(&self, time: i64, clock: Clock, space: Space, alive: u64) -> String {
        let when = match clock {
            Clock::Utc => format!("{} UTC", time_text::format_utc(time)),
            _ if time == i64::MAX => "the end of the timeline".to_owned(),
            _ => format!("time {time}"),
        };
        let mut subtitle = format!("{} alive at {when}", counted(alive, "key"));
        for remark in &self.remarks {
            subtitle += &format!(", {remark}");
        }
        if space.dimensions() > 2 {
            subtitle += &format!("; the first 2 of {} coordinates", space.dimensions());
        }
        subtitle
    }
}

fn draw_search(svg: &mut Svg, view: &View, search: &Search) {
    let what = if search.hits.len() == 1 {
        "hit"
    } else {
        "hits"
    };
    Points::of(view, search.hits.iter().copied()).draw(svg, svg::ORANGE, what);
    let outline = search.outline.iter().map(|&corner| (corner, true));
    marks::line(svg, view, outline, svg::ORANGE);
    svg.legend(Mark::Line, svg::ORANGE, &search.label);
    if let Some(center) = view.visible(position(&search.center)) {
        svg.mark(Mark::Cross, svg::INK, center);
    }
}
