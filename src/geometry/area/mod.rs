//! An area: polygons with holes, and exact tests against them.

mod grid;
mod ring;
mod text;

use std::fmt;
use std::sync::Arc;

use super::{Bounds, GeoBox};
use crate::{Error, Result, Space};
use grid::Grid;
use ring::{Corner, Ring};

/// The union of some polygons, holes left out and boundary included. It needs the feature `area`.
///
/// Edges are straight in the coordinates: on a geographic table in longitude and latitude, as in
/// RFC 7946. There, longitudes 360 apart are one, so a ring can cross the antimeridian by going
/// from 170 to 190, and an area that reaches a pole holds that pole.
///
/// It parses from WKT or GeoJSON, and converts from the polygons of [`geo_types`]. That prepares
/// it for any number of queries, and clones share that work.
///
/// ```
/// let harbor: retrodb::Area = "POLYGON ((9.9 53.5, 10.0 53.5, 10.0 53.6, 9.9 53.5))".parse()?;
/// let open = "POLYGON ((0 0, 1 0, 1 1, 0 1))".parse::<retrodb::Area>();
/// assert!(open.unwrap_err().to_string().contains("is not closed"));
/// # Ok::<(), retrodb::Error>(())
/// ```
#[derive(Clone)]
pub struct Area(Arc<Grid>);

impl Area {
    /// Each polygon is its outer ring and then its holes.
    fn new(polygons: Vec<Vec<Vec<Corner>>>) -> Result<Self> {
        let mut rings = Vec::new();
        for (polygon, own) in polygons.into_iter().enumerate() {
            for (index, corners) in own.into_iter().enumerate() {
                let name = || match index {
                    0 => format!("the outer ring of polygon {}", polygon + 1),
                    _ => format!("hole {index} of polygon {}", polygon + 1),
                };
                let refused = |fault| Error::InvalidInput(format!("{} {fault}", name()));
                rings.push(Ring::new(corners, polygon, index > 0).map_err(refused)?);
            }
        }
        if rings.is_empty() {
            return Err(Error::InvalidInput("the area has no polygon".into()));
        }
        Ok(Self(Arc::new(Grid::new(rings))))
    }

    /// The area as a table of this space sees it.
    pub(crate) fn in_space(&self, space: Space) -> Result<Shape<'_>> {
        let (grid, is_geographic) = (&*self.0, space == Space::Geographic);
        if space.dimensions() != 2 {
            return Err(Error::InvalidInput(format!(
                "an area needs a geographic or two-dimensional table, and this one's space is {space}"
            )));
        }
        for corner in [grid.bounds.min, grid.bounds.max] {
            let refused =
                |cause| Error::InvalidInput(format!("the area does not fit the table: {cause}"));
            space.check_point(&corner).map_err(refused)?;
        }
        Ok(Shape {
            grid,
            is_geographic,
        })
    }

    /// Every ring, closed.
    #[cfg(feature = "plot")]
    pub(crate) fn rings(&self) -> impl Iterator<Item = &[[f64; 2]]> {
        self.0.rings.iter().map(|ring| &ring.corners[..])
    }
}

impl fmt::Debug for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bounds { min, max } = self.0.bounds;
        (f.debug_struct("Area").field("min", &min).field("max", &max)).finish_non_exhaustive()
    }
}

fn corners_of(polygon: &geo_types::Polygon) -> Vec<Vec<Corner>> {
    let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
    rings
        .map(|ring| ring.coords().map(|at| [at.x, at.y]).collect())
        .collect()
}

impl TryFrom<&geo_types::Polygon> for Area {
    type Error = Error;

    fn try_from(polygon: &geo_types::Polygon) -> Result<Self> {
        Self::new(vec![corners_of(polygon)])
    }
}

impl TryFrom<&geo_types::MultiPolygon> for Area {
    type Error = Error;

    fn try_from(polygons: &geo_types::MultiPolygon) -> Result<Self> {
        Self::new(polygons.iter().map(corners_of).collect())
    }
}

impl std::str::FromStr for Area {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text::polygons(text).map_err(Error::InvalidInput)?)
    }
}

/// An area in the space of a table.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'a> {
    grid: &'a Grid,
    is_geographic: bool,
}

/// What a longitude may have to be moved by to meet an area's.
const TURNS: [f64; 5] = [0.0, 360.0, -360.0, 720.0, -720.0];

impl Shape<'_> {
    /// Around its points.
    pub fn bounds(self) -> Bounds<2> {
        self.grid.bounds
    }

    #[inline]
    pub fn holds(self, point @ [x, y]: [f64; 2]) -> bool {
        if !self.is_geographic {
            return self.grid.holds(point);
        }
        let Bounds { min, max } = self.grid.bounds;
        (min[1]..=max[1]).contains(&y)
            && (y.abs() == 90.0 || TURNS.iter().any(|turn| self.grid.holds([x + turn, y])))
    }

    /// Whether it may hold a point whose place is between these corners.
    #[inline]
    pub fn may_touch(self, min: &[f64], max: &[f64]) -> bool {
        if !self.is_geographic {
            return self.grid.may_touch([min[0], min[1]], [max[0], max[1]]);
        }
        let Bounds {
            min: [west, south],
            max: [east, north],
        } = GeoBox::degrees_around(min, max);
        let is_met = |turn: &f64| {
            self.grid
                .may_touch([west + turn, south], [east + turn, north])
        };
        TURNS.iter().any(is_met)
    }
}
