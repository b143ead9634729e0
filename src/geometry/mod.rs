//! Places, boxes, distances and the z-order.
//!
//! A *point* is what the user wrote. Its *place* is where the index keeps it: the same coordinates
//! padded with zeros, or for a geographic point its position on the unit sphere.

#[cfg(feature = "area")]
mod area;
mod bounds;
mod boxes;
mod metric;
mod sphere;
pub(crate) mod z_order;
mod z_prefix;

#[cfg(feature = "area")]
pub use area::Area;
pub(crate) use bounds::{Bounds, Place, padded};
pub(crate) use boxes::Boxes;
pub(crate) use metric::{Distance, Metric, Radius, straight_distance};
pub(crate) use sphere::GeoBox;
pub(crate) use z_prefix::Frame;
