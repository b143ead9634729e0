//! Halving space, until each patch of it has one label.

use std::ops::Range;

use crate::geometry::z_order::{self, Halving};
use crate::geometry::{Bounds, Place};

/// A label's box may cover much that the z-order gives to its neighbor. So many halvings in a row
/// may trim that away and tell no labels apart.
const PATIENCE: u8 = 3;

#[derive(Clone)]
pub(super) struct Patch<const D: usize> {
    /// The first and the last label that may have a place within the walls.
    pub labels: [u32; 2],
    pub walls: Bounds<D>,
    /// Around those places.
    pub bounds: Bounds<D>,
    /// The later patches that it is divided into.
    pub below: Range<usize>,
    /// How many undivided patches it comes to.
    pub ends: usize,
    stalls: u8,
}

/// Fence `i` lies between the labels `i` and `i + 1`, in the z-order.
pub(super) struct Labels<'a, const D: usize> {
    pub boxes: &'a [Bounds<D>],
    pub fences: &'a [Place<D>],
}

impl<const D: usize> Labels<'_, D> {
    /// First all of space, unless no label has a place; and each patch before those below it.
    pub fn patches(&self) -> Vec<Patch<D>> {
        let mut patches = Vec::with_capacity(4 * self.boxes.len());
        patches.extend(self.patch([0, self.fences.len() as u32], Some(Bounds::EVERYWHERE)));
        let mut index = 0;
        while let Some(patch) = patches.get(index).cloned() {
            let start = patches.len();
            for mut part in self.divide(&patch).into_iter().flatten() {
                part.stalls = if part.labels == patch.labels {
                    patch.stalls + 1
                } else {
                    0
                };
                patches.push(part);
            }
            patches[index].below = start..patches.len();
            index += 1;
        }
        for index in (0..patches.len()).rev() {
            let below = patches[patches[index].below.clone()].iter();
            patches[index].ends = below.map(|patch| patch.ends).sum::<usize>().max(1);
        }
        patches
    }

    fn patch(&self, [first, last]: [u32; 2], walls: Option<Bounds<D>>) -> Option<Patch<D>> {
        let (walls, mut bounds, mut labels) = (walls?, Bounds::default(), None);
        for label in first..last + 1 {
            if let Some(inside) = self.boxes[label as usize].intersection(&walls) {
                bounds.include_box(&inside);
                labels.get_or_insert([label; 2])[1] = label;
            }
        }
        Some(Patch {
            labels: labels?,
            walls,
            bounds,
            below: 0..0,
            ends: 1,
            stalls: 0,
        })
    }

    /// The label that both halves may have is one of `middle`.
    fn halves(
        &self,
        [first, last]: [u32; 2],
        middle: [u32; 2],
        walls: Option<Bounds<D>>,
        Halving {
            cell,
            axis,
            threshold,
        }: Halving<D>,
    ) -> [Option<Patch<D>>; 2] {
        let (mut earlier, mut later) = (Bounds::EVERYWHERE, Bounds::EVERYWHERE);
        let mut corner = cell.min;
        (earlier.max[axis], later.min[axis]) = (threshold.next_down(), threshold);
        corner[axis] = threshold;
        let before = self.fences[middle[0] as usize..middle[1] as usize]
            .partition_point(|fence| z_order::compare(fence, &corner).is_lt());
        let middle = middle[0] + before as u32;
        [([first, middle], earlier), ([middle, last], later)]
            .map(|(labels, side)| self.patch(labels, walls?.intersection(&side)))
    }

    fn divide(&self, patch: &Patch<D>) -> [Option<Patch<D>>; 4] {
        let (labels @ [first, last], walls) = (patch.labels, Some(patch.walls));
        let halving = || z_order::halving(&patch.bounds.min, &patch.bounds.max);
        let Some(halving) = (first < last).then(halving).flatten() else {
            return Default::default();
        };
        let (is_pair, [one, other]) =
            (first + 1 == last, labels.map(|it| &self.boxes[it as usize]));
        if patch.stalls < PATIENCE && !(is_pair && one.intersection(other).is_none()) {
            let [earlier, later] = self.halves(labels, labels, walls, halving);
            return [earlier, later, None, None];
        }
        // What lies outside the smallest cell around the fences has the first label or the last.
        let [one, other] = [first, last - 1].map(|fence| &self.fences[fence as usize]);
        let [earlier, later] = match z_order::halving(one, other) {
            _ if is_pair => Default::default(),
            Some(halving) => {
                let walls = patch.walls.intersection(&halving.cell);
                self.halves(labels, [first + 1, last - 1], walls, halving)
            }
            None => [
                self.patch(labels, patch.walls.intersection(&Bounds::at(one))),
                None,
            ],
        };
        let [first, last] = labels.map(|label| self.patch([label; 2], walls));
        [first, earlier, later, last]
    }
}
