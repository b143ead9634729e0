//! What a picture or a map shows.

use std::fmt;
use std::sync::Arc;

use super::view::{self, Extent, Position, position};
use crate::formats::error::{Result, ensure};
use crate::formats::text::{self, quoted};
use crate::{Entry, Hit, Moment, Space};

/// What to draw.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    pub(super) title: String,
    pub(super) remarks: Vec<String>,
    pub(super) at: Option<i64>,
    query: Option<(Vec<f64>, Reach)>,
    pub(super) key: Option<Vec<u8>>,
    view: Option<(Vec<f64>, Vec<f64>)>,
    filters: Vec<Filter>,
}

#[derive(Clone, Copy, Debug)]
enum Reach {
    Radius(f64),
    Nearest(usize),
}

type Test = dyn Fn(Entry<'_>) -> crate::Result<bool> + Send + Sync;

#[derive(Clone)]
struct Filter(Arc<Test>);

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter").finish_non_exhaustive()
    }
}

/// A query and its answer.
pub(super) struct Search {
    pub center: Vec<f64>,
    pub radius: f64,
    pub outline: Vec<Position>,
    pub hits: Vec<Position>,
    pub label: String,
}

impl Plot {
    /// A plot of all that is alive now, or at the end of a timeline of ticks.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            remarks: Vec::new(),
            at: None,
            query: None,
            key: None,
            view: None,
            filters: Vec::new(),
        }
    }

    /// Draws what is alive at this time. A [`Map`](super::Map) starts at it.
    pub fn at(mut self, time: i64) -> Self {
        self.at = Some(time);
        self
    }

    /// Adds some words to the line under the title.
    pub fn remark(mut self, text: impl Into<String>) -> Self {
        self.remarks.push(text.into());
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

    /// Draws only the lifespans that pass this test, and every other that was given.
    pub fn matching(
        mut self,
        test: impl Fn(Entry<'_>) -> crate::Result<bool> + Send + Sync + 'static,
    ) -> Self {
        self.filters.push(Filter(Arc::new(test)));
        self
    }

    pub(super) fn admits(&self, entry: Entry<'_>) -> Result<bool> {
        for Filter(test) in &self.filters {
            if !test(entry)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn admitted<'s, T>(
        &self,
        all: Vec<T>,
        entry: impl Fn(&T) -> Entry<'s>,
    ) -> Result<Vec<T>> {
        let passing = |item| self.admits(entry(&item)).map(|yes| yes.then_some(item));
        let judged = all.into_iter().map(passing);
        judged.filter_map(Result::transpose).collect()
    }

    /// Refuses to draw a track that `is_empty`.
    pub(super) fn check_track(&self, is_empty: bool, when: &str) -> Result<()> {
        if let Some(key) = &self.key {
            let which = if self.filters.is_empty() {
                ""
            } else {
                " that match"
            };
            ensure!(
                !is_empty,
                "the key {} has no lifespans{which}{when}; `scan` lists keys",
                quoted(key)
            );
        }
        Ok(())
    }

    pub(super) fn search(&self, moment: Moment<'_>, space: Space) -> Result<Option<Search>> {
        let Some((center, reach)) = &self.query else {
            return Ok(None);
        };
        let (hits, radius) = match *reach {
            Reach::Radius(radius) => {
                let hits = moment.within(center, radius)?;
                (self.admitted(hits, Hit::entry)?, radius)
            }
            Reach::Nearest(count) => {
                let hits = self.nearest_matching(moment, center, count)?;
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
            center: center.clone(),
            radius,
            outline: view::circle(space, position(center), radius),
            hits: hits.iter().map(|hit| position(hit.point())).collect(),
            label: format!("radius {reach} around {}", text::point(center)),
        }))
    }

    fn nearest_matching<'s>(
        &self,
        moment: Moment<'s>,
        center: &[f64],
        count: usize,
    ) -> Result<Vec<Hit<'s>>> {
        let mut asked = count;
        loop {
            let nearest = moment.nearest(center, asked)?;
            let is_all = nearest.len() < asked;
            let mut hits = self.admitted(nearest, Hit::entry)?;
            if is_all || hits.len() >= count {
                hits.truncate(count);
                return Ok(hits);
            }
            asked = asked.saturating_mul(4);
        }
    }

    /// The box to show, unless that is left to all the points.
    pub(super) fn focus(
        &self,
        space: Space,
        search: Option<&Search>,
        track: impl Iterator<Item = Position>,
    ) -> Result<Option<view::Ranges>> {
        if let Some((min, max)) = &self.view {
            return view::ranges_of_box(space, min, max).map(Some);
        }
        let mut subject: Extent = track.collect();
        if let Some(search) = search {
            subject.extend(search.outline.iter().chain(&search.hits).copied());
            subject.add(position(&search.center));
        }
        let margin = if search.is_some() { 0.3 } else { 0.08 };
        Ok((!subject.is_empty()).then(|| subject.ranges(space, margin)))
    }
}
