//! The orders that rows are kept in, and what their numbers mean.

use std::cmp::Ordering;

use super::rows::{Row, Rows};
use crate::Space;
use crate::geometry::{Frame, Metric, Place, padded, z_order};
use crate::limits::MAX_DIMENSIONS;

/// What decides first. After that every order goes by key, span, value and point, so only equal
/// rows tie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Key,
    /// By the [rank](super::Head::rank), which is a commit.
    Commit,
    Z,
    /// The z-order of places that were all moved by this much.
    Shifted(Place<MAX_DIMENSIONS>),
}

/// A row's numbers are its point as written. In a z-order on the sphere, its place follows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub order: Order,
    pub space: Space,
    /// Where the place begins among the numbers.
    place_start: usize,
}

impl Layout {
    pub fn new(order: Order, space: Space) -> Self {
        let is_on_sphere =
            space == Space::Geographic && matches!(order, Order::Z | Order::Shifted(_));
        Self {
            order,
            space,
            place_start: if is_on_sphere { 2 } else { 0 },
        }
    }

    /// How many numbers a place has.
    #[inline]
    pub fn axes(&self) -> usize {
        self.space.dimensions() + self.place_start / 2
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.place_start + self.axes()
    }

    pub fn no_rows(&self) -> Rows {
        Rows::new(self.width())
    }

    #[inline]
    pub fn point<'a>(&self, row: Row<'a>) -> &'a [f64] {
        &row.numbers[..self.space.dimensions()]
    }

    #[inline]
    pub fn place<'a>(&self, row: Row<'a>) -> &'a [f64] {
        &row.numbers[self.place_start..]
    }

    /// Fills in the place among numbers that begin with a point.
    #[inline]
    pub fn complete(&self, numbers: &mut [f64]) {
        if self.place_start > 0 {
            let (point, place) = numbers.split_at_mut(self.place_start);
            place.copy_from_slice(&Metric::GreatCircle.place::<3>(point));
        }
    }

    /// Calls `take` with the numbers for a point.
    #[inline]
    pub fn with_place<T>(&self, point: &[f64], take: impl FnOnce(&[f64]) -> T) -> T {
        if self.place_start == 0 {
            return take(point);
        }
        let mut numbers: [f64; 5] = padded(point);
        self.complete(&mut numbers);
        take(&numbers)
    }

    #[inline]
    fn moved<const D: usize>(&self, place: &[f64]) -> Place<D> {
        let mut moved = padded(place);
        if let Order::Shifted(shift) = &self.order {
            moved.iter_mut().zip(shift).for_each(|(x, by)| *x += by);
        }
        moved
    }

    #[inline]
    pub fn compare_places(&self, a: &[f64], b: &[f64]) -> Ordering {
        // Known lengths unroll the usual cases.
        match (&self.order, a, b) {
            (Order::Shifted(_), ..) => self.compare_shifted(a, b),
            (_, [_, _], [_, _]) => z_order::compare(&a[..2], &b[..2]),
            (_, [_, _, _], [_, _, _]) => z_order::compare(&a[..3], &b[..3]),
            _ => z_order::compare(a, b),
        }
    }

    #[inline(never)]
    fn compare_shifted(&self, a: &[f64], b: &[f64]) -> Ordering {
        let [moved_a, moved_b] = [a, b].map(|place| self.moved::<MAX_DIMENSIONS>(place));
        // Shifting rounds, and can make two places one: the plain order then keeps them apart.
        z_order::compare(&moved_a[..self.axes()], &moved_b[..self.axes()])
            .then_with(|| z_order::compare(a, b))
    }

    /// A removal is equal to the row that it removes.
    #[inline]
    pub fn compare(&self, a: Row<'_>, b: Row<'_>) -> Ordering {
        let first = match self.order {
            Order::Key => Ordering::Equal,
            Order::Commit => a.head.rank().cmp(&b.head.rank()),
            _ => self.compare_places(self.place(a), self.place(b)),
        };
        let rest = |row: Row<'_>| (row.head.span.from, row.head.span.last, row.head.value());
        let bits = |x: &f64| x.to_bits();
        first
            .then_with(|| a.head.key.cmp(&b.head.key))
            .then_with(|| rest(a).cmp(&rest(b)))
            .then_with(|| (self.point(a).iter().map(bits)).cmp(self.point(b).iter().map(bits)))
    }

    /// The indices of the rows, in order.
    pub fn sorted(&self, rows: &Rows) -> Vec<u32> {
        let indices = 0..rows.len() as u32;
        if rows
            .iter()
            .is_sorted_by(|&a, &b| self.compare(a, b).is_le())
        {
            return indices.collect();
        }
        let prefixes = match (self.order, self.axes()) {
            (Order::Key, _) => key_prefixes(rows),
            (Order::Commit, _) => rows.iter().map(|row| row.head.rank()).collect(),
            (_, ..=2) => self.z_prefixes::<2>(rows),
            (_, 3) => self.z_prefixes::<3>(rows),
            (_, 4) => self.z_prefixes::<4>(rows),
            _ => self.z_prefixes::<MAX_DIMENSIONS>(rows),
        };
        let mut keyed: Vec<(u64, u32)> = prefixes.into_iter().zip(indices).collect();
        // Ties stay in their order of arrival, which is often their order.
        keyed.sort_unstable();
        for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
            tied.sort_unstable_by(|a, b| {
                self.compare(rows.row(a.1 as usize), rows.row(b.1 as usize))
            });
        }
        keyed.iter().map(|&(_, index)| index).collect()
    }

    fn z_prefixes<const D: usize>(&self, rows: &Rows) -> Vec<u64> {
        let places = || rows.iter().map(|row| self.moved::<D>(self.place(row)));
        let sample: Vec<_> = places().step_by(rows.len() / 200 + 8).collect();
        let frame = Frame::fit(&sample);
        places().map(|place| frame.prefix(&place)).collect()
    }
}

/// Eight bytes of each key, from the first in which any two differ. With only one key, the times.
fn key_prefixes(rows: &Rows) -> Vec<u64> {
    if rows.heads().is_sorted_by(|a, b| a.key == b.key) {
        let times = rows.heads().iter().map(|head| head.span.from);
        return times.map(|time| time.abs_diff(i64::MIN)).collect();
    }
    let prefixes = || rows.heads().iter().map(|head| head.key.prefix());
    let first = prefixes().next().unwrap_or(0);
    let shared = prefixes().fold(0, |any, prefix| any | (prefix ^ first));
    let shift = shared.leading_zeros().min(64);
    prefixes()
        .map(|prefix| (prefix << shift >> 64) as u64)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::z_order::tests::awkward_place;
    use crate::row::{Head, Key, ValueRef};

    #[test]
    fn the_sort_agrees_with_the_comparison() {
        let mut rng = fastrand::Rng::with_seed(11);
        let shift = Order::Shifted([0.3; MAX_DIMENSIONS]);
        for order in [Order::Key, Order::Commit, Order::Z, shift] {
            for (axes, longest_key) in [(1, 30), (3, 30), (5, 30), (2, 0)] {
                let layout = Layout::new(order, Space::Euclidean(axes));
                let mut rows = layout.no_rows();
                for _ in 0..2_000 {
                    let key: Vec<u8> = (0..rng.usize(0..=longest_key))
                        .map(|_| rng.u8(0..9) / 8)
                        .collect();
                    let head = Head::ranked(
                        Key::new(&key),
                        rng.i64(-2..2),
                        rng.u64(0..4),
                        ValueRef::EMPTY,
                    );
                    rows.add(head, &awkward_place::<5>(&mut rng)[..axes]);
                }
                let sorted = rows.select(layout.sorted(&rows).iter().map(|&index| index as usize));
                assert!(
                    sorted
                        .iter()
                        .is_sorted_by(|&a, &b| layout.compare(a, b).is_le())
                );
            }
        }
    }
}
