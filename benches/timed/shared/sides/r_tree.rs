//! rstar: an R*-tree of boxes with time as one more axis, and the keys in its leaves.

use std::array;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use anyhow::Result;
use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

use super::{Side, squared_distance};
use crate::common::{Key, Record};
use crate::questions::{Ask, Question};

/// A lifespan in `D` dimensions, as a box of time and its first `AXES` - 1 coordinates.
struct Leaf<const D: usize, const AXES: usize> {
    point: [f64; D],
    first: f64,
    last: f64,
    key: Key,
}

fn corner<const D: usize, const AXES: usize>(point: [f64; D], time: f64) -> [f64; AXES] {
    array::from_fn(|axis| if axis + 1 < AXES { point[axis] } else { time })
}

impl<const D: usize, const AXES: usize> RTreeObject for Leaf<D, AXES> {
    type Envelope = AABB<[f64; AXES]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_bounds(
            corner(self.point, self.first),
            corner(self.point, self.last),
        )
    }
}

pub struct Rstar<const D: usize, const AXES: usize>(RTree<Leaf<D, AXES>>);

impl<const D: usize, const AXES: usize> Rstar<D, AXES> {
    /// Boxes stop at `horizon`, the end of the times queried: endless ones would spoil the partition.
    pub fn load(records: &[Record<D>], horizon: i64) -> Self {
        let leaves = records.iter().map(
            |&Record {
                 key,
                 from,
                 to,
                 point,
             }| Leaf {
                point,
                first: from as f64,
                last: (to.min(horizon) - 1) as f64,
                key,
            },
        );
        Self(RTree::bulk_load(leaves.collect()))
    }

    fn within(&self, center: [f64; D], time: f64, radius: f64, mut hit: impl FnMut(&[u8])) {
        let [lower, upper] = [-radius, radius].map(|step| corner(center.map(|c| c + step), time));
        let envelope = AABB::from_bounds(lower, upper);
        let _ = self
            .0
            .locate_in_envelope_intersecting_int(envelope, |leaf| {
                if squared_distance(&leaf.point, &center) <= radius * radius {
                    hit(&leaf.key);
                }
                ControlFlow::<()>::Continue(())
            });
    }

    /// Best first from the root, past nodes that miss the time or cannot improve the answer.
    /// rstar's own search would measure distance along the time axis too.
    fn nearest(&self, center: [f64; D], time: f64, count: usize, mut hit: impl FnMut(&[u8])) {
        let mut best: Vec<(f64, &Key)> = Vec::with_capacity(count + 1);
        let mut bound = f64::INFINITY;
        let mut queue = BinaryHeap::with_capacity(64);
        queue.push(Nearer(0.0, self.0.root()));
        while let Some(Nearer(_, parent)) = queue.pop().filter(|next| next.0 < bound) {
            for child in parent.children() {
                match child {
                    RTreeNode::Parent(node) => {
                        if let Some(gap) = gap(node, &center, time).filter(|&gap| gap < bound) {
                            queue.push(Nearer(gap, node));
                        }
                    }
                    RTreeNode::Leaf(leaf) => {
                        let distance = squared_distance(&leaf.point, &center);
                        if distance < bound && leaf.first <= time && time <= leaf.last {
                            let place = best.partition_point(|other| other.0 < distance);
                            best.insert(place, (distance, &leaf.key));
                            best.truncate(count);
                            bound = best.get(count - 1).map_or(bound, |last| last.0);
                        }
                    }
                }
            }
        }
        best.iter().for_each(|(_, key)| hit(*key));
    }
}

/// The squared distance from `center` to the node's box, if the box covers `time`.
fn gap<const D: usize, const AXES: usize>(
    node: &ParentNode<Leaf<D, AXES>>,
    center: &[f64; D],
    time: f64,
) -> Option<f64> {
    let (lower, upper) = (node.envelope().lower(), node.envelope().upper());
    let outside = |axis: usize| center[axis].max(lower[axis]).min(upper[axis]) - center[axis];
    (lower[AXES - 1] <= time && time <= upper[AXES - 1])
        .then(|| (0..AXES - 1).map(|axis| outside(axis).powi(2)).sum())
}

impl<const D: usize, const AXES: usize> Side<Question<D>> for Rstar<D, AXES> {
    fn answer(&self, question: &Question<D>, hit: impl FnMut(&[u8])) -> Result<()> {
        let (center, time) = (question.center, question.time as f64);
        match question.ask {
            Ask::Within(radius) => self.within(center, time, radius, hit),
            Ask::Nearest(count) => self.nearest(center, time, count, hit),
        }
        Ok(())
    }
}

/// Puts the least squared distance on top of a heap.
struct Nearer<T>(f64, T);

impl<T> Ord for Nearer<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        // Floats that are not negative order as their bits do.
        other.0.to_bits().cmp(&self.0.to_bits())
    }
}

impl<T> PartialOrd for Nearer<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Nearer<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Nearer<T> {}
