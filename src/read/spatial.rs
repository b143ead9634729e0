//! Between the public queries and the index: validates arguments, and turns rows into entries.

use super::entry::{Entry, Hit};
use super::view::View;
use crate::geometry::{Bounds, Distance, GeoBox, Metric, Place, padded};
use crate::index::LoadedTree;
use crate::index::search::{Found, Outward, Search};
use crate::row::{Record, Span};
use crate::table::with_trees;
use crate::{Error, Result, Space};

/// Evaluates the body with the table's `Search`, or returns an error for a table that has none.
macro_rules! with_search {
    ($view:expr, $search:ident => $body:expr) => {
        with_trees!($view.index, trees => {
            let $search = $view.search(trees);
            $body
        }, Err(no_points()))
    };
}

fn no_points() -> Error {
    Error::InvalidInput("a keys table has no points to search; use get or scan".into())
}

fn check_radius(radius: f64) -> Result<()> {
    if radius >= 0.0 {
        return Ok(());
    }
    Err(Error::InvalidInput(format!(
        "the radius must be 0 or more, not {radius}"
    )))
}

pub(crate) fn check_ball(space: Space, center: &[f64], radius: f64) -> Result<()> {
    if space == Space::Keys {
        return Err(no_points());
    }
    space.check_point(center).and(check_radius(radius))
}

type Hits<'s> = Box<dyn Iterator<Item = Result<Hit<'s>>> + Send + Sync + 's>;

impl<'s> View<'s> {
    #[inline]
    fn search<const D: usize>(&self, trees: &'s [LoadedTree<D>]) -> Search<'s, D> {
        Search {
            tree: &trees[0],
            shifted: &trees[1..],
            pins: self.pins,
            metric: Metric::of(self.state.schema.space()),
        }
    }

    #[inline]
    fn center<const D: usize>(&self, point: &[f64], epsilon: f64) -> Result<Place<D>> {
        let space = self.state.schema.space();
        space.check_point(point)?;
        if !(0.0..f64::INFINITY).contains(&epsilon) {
            return Err(Error::InvalidInput(format!(
                "epsilon must be a finite number, 0 or more, not {epsilon}"
            )));
        }
        Ok(Metric::of(space).place(point))
    }

    #[inline]
    fn hit(&self, Found { record, distance }: Found<'s>) -> Hit<'s> {
        Hit {
            entry: self.indexed(record),
            distance: Distance::Known(distance),
        }
    }

    fn search_box<const D: usize>(
        &self,
        search: Search<'s, D>,
        window: Span,
        min: &[f64],
        max: &[f64],
    ) -> Result<Vec<Entry<'s>>> {
        let space = self.state.schema.space();
        space.check_point(min)?;
        space.check_point(max)?;
        let is_geographic = space == Space::Geographic;
        if let Some(axis) =
            (usize::from(is_geographic)..min.len()).find(|&axis| min[axis] > max[axis])
        {
            let name = if is_geographic {
                "latitude".into()
            } else {
                format!("coordinate {}", axis + 1)
            };
            return Err(Error::InvalidInput(format!(
                "the box's minimum {name}, {:?}, is above its maximum, {:?}",
                min[axis], max[axis]
            )));
        }
        let bounds_of = |min: &[f64], max: &[f64]| Bounds {
            min: padded(min),
            max: padded(max),
        };
        match (min, max) {
            (&[west, south], &[east, north]) if is_geographic => {
                let region = GeoBox::new([west, south], [east, north]);
                let Bounds { min, max } = region.bounds();
                let accept =
                    |it: Record<'s>| region.holds(padded(it.point())).then(|| self.indexed(it));
                search.in_box(
                    window,
                    bounds_of(&min, &max),
                    region.meridian_test(),
                    accept,
                )
            }
            _ => {
                let bounds = bounds_of(min, max);
                let accept = |it: Record<'s>| bounds.holds(&it.place()).then(|| self.indexed(it));
                search.in_box(window, bounds, |_, _| true, accept)
            }
        }
    }

    pub fn within(
        &self,
        window: Span,
        center: &[f64],
        radius: f64,
        epsilon: f64,
    ) -> Result<Vec<Hit<'s>>> {
        check_radius(radius)?;
        let values = self.values;
        let hit = move |record, distance| Hit {
            entry: Entry::of_record(record, values),
            distance,
        };
        with_search!(self, search => search.within(window, &self.center(center, epsilon)?, radius, hit))
    }

    pub fn any_within(
        &self,
        time: i64,
        center: &[f64],
        radius: f64,
        epsilon: f64,
    ) -> Result<Option<Hit<'s>>> {
        check_radius(radius)?;
        let found = with_search!(self, search => search.any_within(time, &self.center(center, epsilon)?, radius, epsilon))?;
        Ok(found.map(|found| self.hit(found)))
    }

    pub fn nearest(
        &self,
        time: i64,
        center: &[f64],
        count: usize,
        epsilon: f64,
    ) -> Result<Vec<Hit<'s>>> {
        with_search!(self, search => search.nearest(time, &self.center(center, epsilon)?, count, epsilon, |found| self.hit(found)))
    }

    pub fn outward(self, time: i64, center: &[f64]) -> Result<Hits<'s>> {
        with_search!(self, search => {
            let found = Outward::new(search, time, self.center(center, 0.0)?)?;
            Ok(Box::new(found.map(move |found| Ok(self.hit(found?)))))
        })
    }

    #[cfg(feature = "area")]
    pub fn inside(&self, window: Span, area: &crate::Area) -> Result<Vec<Entry<'s>>> {
        let shape = area.in_space(self.state.schema.space())?;
        let Bounds { min, max } = shape.bounds();
        let may_touch = |min: &[f64], max: &[f64]| shape.may_touch(min, max);
        let accept = |it: Record<'s>| shape.holds(padded(it.point())).then(|| self.indexed(it));
        match self.index {
            crate::table::LoadedIndex::Two(trees) => {
                self.search(trees)
                    .in_box(window, shape.bounds(), may_touch, accept)
            }
            crate::table::LoadedIndex::Three(trees) => {
                self.search(trees)
                    .in_box(window, GeoBox::new(min, max).bounds(), may_touch, accept)
            }
            _ => Err(no_points()),
        }
    }

    pub fn in_box(&self, window: Span, min: &[f64], max: &[f64]) -> Result<Vec<Entry<'s>>> {
        with_search!(self, search => self.search_box(search, window, min, max))
    }
}
