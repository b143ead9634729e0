//! A closed line that does not meet itself, and the exact predicates on its edges.

use crate::Space;
use crate::geometry::Bounds;

pub(super) type Corner = [f64; 2];
pub(super) type Edge = [Corner; 2];

pub(super) struct Ring {
    /// The last is the first again, and no two neighbors are equal.
    pub corners: Vec<Corner>,
    pub polygon: usize,
    pub is_hole: bool,
}

/// Positive if the point is left of the edge, and zero only if it is exactly on its line.
#[inline]
pub(super) fn side([from, to]: &Edge, point: Corner) -> f64 {
    let [from, to, point] = [*from, *to, point].map(|[x, y]| robust::Coord { x, y });
    robust::orient2d(from, to, point)
}

fn lies_on(edge: &Edge, point: Corner) -> bool {
    Bounds::enclosing(edge).holds(&point) && side(edge, point) == 0.0
}

fn meet(one: &Edge, other: &Edge) -> bool {
    let straddles = |line: &Edge, ends: &Edge| {
        let [from, to] = ends.map(|end| side(line, end));
        from.min(to) < 0.0 && from.max(to) > 0.0
    };
    let touches = |line: &Edge, ends: &Edge| ends.iter().any(|&end| lies_on(line, end));
    straddles(one, other) && straddles(other, one) || touches(one, other) || touches(other, one)
}

impl Ring {
    /// The error completes a sentence about the ring.
    pub fn new(mut corners: Vec<Corner>, polygon: usize, is_hole: bool) -> Result<Self, String> {
        for corner in &corners {
            let fits = Space::Euclidean(2).check_point(corner);
            fits.map_err(|cause| format!("has a wrong corner: {cause}"))?;
        }
        if let [[x, y], .., [last_x, last_y]] = corners[..]
            && [x, y] != [last_x, last_y]
        {
            return Err(format!(
                "is not closed: it starts at ({x} {y}) and ends at ({last_x} {last_y})"
            ));
        }
        corners.dedup();
        if corners.len() < 4 {
            return Err("has fewer than three different corners".into());
        }
        let ring = Self {
            corners,
            polygon,
            is_hole,
        };
        match ring.edges_that_meet() {
            None => Ok(ring),
            Some(pair) => {
                let [one, other] = pair.map(|[[a, b], [c, d]]| format!("({a} {b}, {c} {d})"));
                Err(format!(
                    "crosses itself: its edge {one} meets its edge {other}"
                ))
            }
        }
    }

    pub fn edges(&self) -> impl ExactSizeIterator<Item = &Edge> {
        self.corners.array_windows()
    }

    /// Sweeps along the axis on which the fewest edges overlap.
    fn edges_that_meet(&self) -> Option<[Edge; 2]> {
        let mut edges: Vec<_> = (self.edges().enumerate())
            .map(|(index, edge)| (Bounds::enclosing(edge), index, edge))
            .collect();
        let whole = Bounds::enclosing(&self.corners);
        let depth = |axis| {
            edges
                .iter()
                .map(|edge| edge.0.extent(axis) / whole.extent(axis))
                .sum::<f64>()
        };
        let axis = usize::from(depth(1) < depth(0));
        edges.sort_by(|a, b| a.0.min[axis].total_cmp(&b.0.min[axis]));
        let follows = |one: usize, other: usize| (one + 1) % edges.len() == other;
        // Neighbors share a corner, and may not fold back over each other.
        let folds =
            |first: &Edge, second: &Edge| lies_on(first, second[1]) || lies_on(second, first[0]);
        edges
            .iter()
            .enumerate()
            .find_map(|(place, &(bounds, index, edge))| {
                let later = edges[place + 1..].iter();
                let mut near = (later.take_while(|later| later.0.min[axis] <= bounds.max[axis]))
                    .filter(|later| later.0.intersection(&bounds).is_some());
                let met = near.find(|&&(_, other_index, other)| {
                    match (follows(index, other_index), follows(other_index, index)) {
                        (true, _) => folds(edge, other),
                        (_, true) => folds(other, edge),
                        _ => meet(edge, other),
                    }
                });
                met.map(|&(_, _, other)| [*edge, *other])
            })
    }
}
