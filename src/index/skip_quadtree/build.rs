//! Building the quadtree from fences, which are in z-order.

use super::cell::{Cell, NO_CELL, SkipQuadtree};
use crate::geometry::z_order::{self, Halving};
use crate::geometry::{Bounds, Place, padded};
use crate::row::{Layout, Order, Row};
use crate::support::work::scaled;

/// So few fences are not worth a cell: their labels' own boxes prune better.
const FEW_FENCES: usize = 3;

impl<const D: usize> SkipQuadtree<D> {
    /// Fence `i` lies between the labels `i` and `i + 1`. Only the plain z-order gets any cell.
    pub fn over<'r>(layout: &Layout, fences: impl Iterator<Item = Row<'r>>) -> Self {
        let fences = fences.filter(|_| layout.order == Order::Z);
        let places: Vec<Place<D>> = fences.map(|fence| padded(layout.place(fence))).collect();
        let (mut cells, mut pending) = (Vec::<Cell<D>>::new(), vec![(0..places.len(), None)]);
        while let Some((range, parent)) = pending.pop() {
            let own = &places[range.clone()];
            if own.len() <= scaled!(FEW_FENCES, 2) {
                continue;
            }
            let id = cells.len();
            if let Some((parent, side)) = parent {
                let parent: &mut Cell<D> = &mut cells[parent];
                parent.children[side] = id as u32;
            }
            let mut cell = Cell {
                bounds: Bounds::at(&own[0]),
                threshold: 0.0,
                axis: None,
                labels: [range.start, range.start, range.end].map(|label| label as u32),
                children: [NO_CELL; 2],
            };
            if let Some(Halving {
                cell: bounds,
                axis,
                threshold,
            }) = z_order::halving(&own[0], &own[own.len() - 1])
            {
                // Both halves shrink even if the fences are out of order.
                let earlier = own
                    .partition_point(|place| place[axis] < threshold)
                    .clamp(1, own.len() - 1);
                let middle = range.start + earlier;
                (cell.bounds, cell.threshold, cell.axis, cell.labels[1]) =
                    (bounds, threshold, Some(axis as u8), middle as u32);
                pending.extend([
                    (middle..range.end, Some((id, 1))),
                    (range.start..middle, Some((id, 0))),
                ]);
            }
            cells.push(cell);
        }
        cells.shrink_to_fit();
        Self {
            skip_levels: super::skip::levels(&cells),
            cells,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Space;
    use crate::geometry::z_order::tests::awkward_place;
    use crate::row::{Head, Rows};

    #[test]
    fn a_place_is_among_the_labels_of_the_smallest_cell_around_it() {
        let mut rng = fastrand::Rng::with_seed(13);
        let layout = Layout::new(Order::Z, Space::Euclidean(2));
        let mut places: Vec<Place<2>> = (0..600).map(|_| awkward_place(&mut rng)).collect();
        places.sort_by(|a, b| z_order::compare(a, b));
        let fences = Rows::from_columns(2, vec![Head::default(); 600], places.concat());
        let tree = SkipQuadtree::<2>::over(&layout, fences.iter());
        assert!(tree.size().1 > 1);
        for place in places
            .iter()
            .copied()
            .chain((0..2_000).map(|_| awkward_place(&mut rng)))
        {
            let point = Bounds::at(&place);
            let smallest = tree
                .cells
                .iter()
                .rposition(|cell| cell.bounds.contains(&point))
                .unwrap();
            assert_eq!(tree.narrow(0, &point), Some(smallest as u32));
            let [first, _, last] = tree.cells[smallest].labels.map(|label| label as usize);
            assert!(
                first <= places.partition_point(|fence| z_order::compare(fence, &place).is_lt())
            );
            assert!(
                last >= places.partition_point(|fence| z_order::compare(fence, &place).is_le())
            );
        }
    }
}
