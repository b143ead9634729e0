//! What a picture or a map shows.

use super::view::{self, Extent, Position, position};
use crate::formats::error::{Result, ensure};
use crate::formats::filter::Filter;
use crate::formats::text::{self, quoted};
use crate::{Entry, Moment, Space};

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
    pub(super) filter: Filter,
    #[cfg(feature = "area")]
    area: Option<crate::Area>,
}

#[derive(Clone, Copy, Debug)]
enum Reach {
    Radius(f64),
    Nearest(usize),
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
            filter: Filter::default(),
            #[cfg(feature = "area")]
            area: None,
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

    /// Draws only the lifespans that pass this test.
    pub fn matching(
        mut self,
        test: impl Fn(&Entry<'_>) -> crate::Result<bool> + Send + Sync + 'static,
    ) -> Self {
        self.filter = Filter::new(test);
        self
    }

    /// Draws an area's outline, and only the lifespans inside it.
    #[cfg(feature = "area")]
    pub fn inside(mut self, area: &crate::Area) -> Self {
        self.area = Some(area.clone());
        self
    }

    /// The rings of the area, if there is one.
    pub(super) fn outlines(&self) -> Vec<&[Position]> {
        #[cfg(feature = "area")]
        if let Some(area) = &self.area {
            return area.rings().collect();
        }
        Vec::new()
    }

    /// The same plot for a table of this space, with its area as a part of its filter.
    #[cfg_attr(not(feature = "area"), expect(unused_variables))]
    pub(super) fn fitted_to(&self, space: Space) -> Result<Self> {
        #[cfg(feature = "area")]
        if let Some(area) = self.area.clone() {
            area.in_space(space)?;
            let filter = self.filter.clone();
            let passes = move |entry: &Entry<'_>| {
                Ok(area.in_space(space)?.holds(position(entry.point())) && filter.passes(entry)?)
            };
            return Ok(self.clone().matching(passes));
        }
        Ok(self.clone())
    }

    pub(super) fn admitted<'s>(&self, all: Vec<Entry<'s>>) -> Result<Vec<Entry<'s>>> {
        let passing = |entry| Ok(self.filter.passes(&entry)?.then_some(entry));
        all.into_iter()
            .map(passing)
            .filter_map(Result::transpose)
            .collect()
    }

    /// Refuses to draw a track that `is_empty`.
    pub(super) fn check_track(&self, is_empty: bool, when: &str) -> Result<()> {
        if let Some(key) = &self.key {
            let which = if self.filter.passes_all() {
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
        let moment = moment.matching(|entry| self.filter.passes(entry));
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
            center: center.clone(),
            radius,
            outline: view::circle(space, position(center), radius),
            hits: hits.iter().map(|hit| position(hit.point())).collect(),
            label: format!("radius {reach} around {}", text::point(center)),
        }))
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
        let mut subject: Extent = track.chain(self.outlines().concat()).collect();
        if let Some(search) = search {
            subject.extend(search.outline.iter().chain(&search.hits).copied());
            subject.add(position(&search.center));
        }
        let margin = if search.is_some() { 0.3 } else { 0.08 };
        Ok((!subject.is_empty()).then(|| subject.ranges(space, margin)))
    }
}
