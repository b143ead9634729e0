//! The paper's approximate nearest neighbor, whose cost does not depend on how the places lie.
//!
//! Among the center's predecessors and successors in the shifted z-orders, one is at most a constant
//! factor too far. Emptiness queries then bisect the radius down to `1 + epsilon`.

use super::found::{Found, Search};
use super::strand::Strand;
use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::segment_tree::Lanes;
use crate::row::Span;
use crate::support::work::count;

/// Each round about halves the logarithm of the bracket, so only an epsilon lost in rounding needs more.
const MAX_ROUNDS: usize = 100;

/// Moves a cube around the data to the origin, and on along the diagonal by `j / (d + 1)` of its side.
///
/// The shift lemma needs `d` even. With `d = 3` the shifts would be quarters, which share their cell
/// walls, and two close places could be far apart in every order.
pub(crate) fn shifts<const D: usize>(
    extent: &Bounds<D>,
    dimensions: usize,
) -> impl Iterator<Item = Place<D>> + use<D> {
    let count = dimensions.next_multiple_of(2) + 1;
    // A power of two, with room for the data to spread before the next rebuild.
    let longest = extent.longest_side();
    let side = if longest.is_normal() {
        4.0 * f64::from_bits(longest.to_bits() >> 52 << 52)
    } else {
        1.0
    };
    let origin = extent.min.map(|min| {
        if min.is_finite() {
            min - side / 4.0
        } else {
            0.0
        }
    });
    (0..count).map(move |j| origin.map(|origin| side * j as f64 / count as f64 - origin))
}

impl<'a, const D: usize> Search<'a, D> {
    /// The nearest of the center's neighbors in every list of every shifted order.
    fn constant_factor_neighbor(self, time: i64, center: &Place<D>) -> Result<Option<Found<'a>>> {
        let mut neighbors = Vec::new();
        for tree in self.shifted {
            let is_before =
                |_: &[u8], place: &[f64]| tree.layout().compare_places(place, center).is_lt();
            let mut lanes = Lanes::new();
            tree.find_lanes(self.pins, Span::instant(time), &mut lanes)?;
            for lane in lanes {
                for mut strand in Strand::pair(lane, time, &is_before)? {
                    neighbors.extend(strand.next()?);
                }
            }
        }
        let measured = neighbors
            .into_iter()
            .map(|record| self.measure(center, record));
        Ok(measured.min_by(|a, b| a.distance.total_cmp(&b.distance)))
    }

    /// The neighbor, if there is any; or `None` if it takes an exact search.
    pub(super) fn nearest_by_shifts(
        self,
        time: i64,
        center: &Place<D>,
        epsilon: f64,
    ) -> Result<Option<Vec<Found<'a>>>> {
        count!(shifted_searches);
        let Some(mut best) = self.constant_factor_neighbor(time, center)? else {
            return Ok(Some(Vec::new()));
        };
        // The emptiness queries are approximate too, and get half of the allowed error.
        let slack = (1.0 + epsilon.min(1.0)).sqrt();
        // Nothing is within this radius.
        let mut empty: Option<f64> = None;
        for round in 0..MAX_ROUNDS {
            if best.distance == 0.0
                || empty.is_some_and(|empty| best.distance <= empty * (1.0 + epsilon))
            {
                return Ok(Some(vec![best]));
            }
            let radius = match empty {
                Some(empty) => empty.sqrt() * (best.distance / slack).sqrt(),
                // The neighbor is mostly good enough already. If it is not, the steps double, so
                // the lemma's factor is passed in a few rounds, and is never taken on trust.
                None => {
                    let steps = 1 << round.saturating_sub(2).min(30);
                    (best.distance / (1.0 + epsilon.min(1.0)).powi(steps)).next_up()
                }
            };
            match self.any_within(time, center, radius, slack - 1.0)? {
                Some(found) => best = found,
                None => empty = Some(radius),
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::z_order;

    /// The lemma itself: in some order, two close places share a cell not much wider than their distance.
    #[test]
    fn some_shift_keeps_close_places_together_in_three_dimensions() {
        let extent = Bounds {
            min: [0.0; 3],
            max: [1.0; 3],
        };
        let gap = 2e-9;
        for wall in [0.25, 0.5, 0.75] {
            let (a, b) = ([wall - gap / 2.0; 3], [wall + gap / 2.0; 3]);
            let cell_side = |shift: Place<3>| {
                let moved = |place: Place<3>| {
                    std::array::from_fn::<_, 3, _>(|axis| place[axis] + shift[axis])
                };
                z_order::halving(&moved(a), &moved(b))
                    .unwrap()
                    .cell
                    .longest_side()
            };
            assert!(
                shifts(&extent, 3)
                    .map(cell_side)
                    .any(|side| side <= 20.0 * gap)
            );
        }
    }
}
