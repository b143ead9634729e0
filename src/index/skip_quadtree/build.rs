//! Gathering patches into cells.

use super::cell::{Cell, PARTS, Part, SkipQuadtree};
use super::patch::{Labels, Patch};
use crate::geometry::{Bounds, Boxes, Place, padded};
use crate::row::{Layout, Order, Row};
use crate::support::work::scaled;

/// On ordinary data the tree is no deeper than this, and plain descent is the faster way.
const PLAIN_DEPTH: usize = 5;
/// A search recurses this far at most. No directory that we write comes near it.
const MOST_DEPTH: usize = 128;

/// The patches that are the parts of one's cell. Those with too many ends for one more cell are
/// opened first, which keeps the tree low. Then come those with the fewest, which spares cells.
fn parts_of<const D: usize>(patches: &[Patch<D>], top: usize) -> Vec<usize> {
    let (room, mut parts) = (scaled!(PARTS, 4), vec![top]);
    loop {
        let fits =
            |&at: &usize| (1..=room + 1 - parts.len()).contains(&patches[parts[at]].below.len());
        let urgency = |&at: &usize| match patches[parts[at]].ends {
            ends if ends > room => ends,
            ends => room - ends,
        };
        let Some(at) = (0..parts.len()).filter(fits).max_by_key(urgency) else {
            return parts;
        };
        let opened = patches[parts[at]].below.clone();
        parts.splice(at..=at, opened);
    }
}

impl<const D: usize> SkipQuadtree<D> {
    /// Takes each label's box, and the fences between them. Only the plain z-order gets any cell.
    pub fn over<'r>(
        layout: &Layout,
        boxes: &[Bounds<D>],
        fences: impl Iterator<Item = Row<'r>>,
    ) -> Self {
        let (mut cells, mut depth) = (Vec::new(), 0);
        if layout.order == Order::Z {
            let fences: Vec<Place<D>> = fences.map(|fence| padded(layout.place(fence))).collect();
            let patches = Labels {
                boxes,
                fences: &fences,
            }
            .patches();
            let mut tops = vec![(0, 1)];
            while let Some(&(top, own_depth)) = tops.get(cells.len()) {
                let own = if patches.is_empty() {
                    Vec::new()
                } else {
                    parts_of(&patches, top)
                };
                let mut parts = [Part::UNUSED; PARTS];
                for (part, &index) in parts.iter_mut().zip(&own) {
                    part.labels = patches[index].labels;
                    if !patches[index].below.is_empty() && own_depth < MOST_DEPTH {
                        part.cell = tops.len() as u32;
                        tops.push((index, own_depth + 1));
                    }
                }
                depth = own_depth;
                cells.push(Cell {
                    boxes: Boxes::new(own.iter().map(|&index| patches[index].bounds)),
                    parts,
                    walls: patches.get(top).map_or(Bounds::EVERYWHERE, |top| top.walls),
                });
            }
        }
        Self {
            is_deep: depth > PLAIN_DEPTH,
            skip_levels: super::skip::levels(&cells),
            cells: cells.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::ROOT;
    use super::*;
    use crate::Space;
    use crate::geometry::z_order::{self, tests::awkward_place};
    use crate::row::{Head, Rows};

    fn leads_to(tree: &SkipQuadtree<2>, id: u32, place: &Place<2>, label: u32) -> bool {
        let cell = tree.cell(id);
        cell.parts.iter().enumerate().any(|(index, part)| {
            cell.boxes.get(index).holds(place)
                && (part.labels[0]..=part.labels[1]).contains(&label)
                && part
                    .cell()
                    .is_none_or(|id| leads_to(tree, id, place, label))
        })
    }

    #[test]
    fn every_cell_around_a_place_leads_to_its_label() {
        let mut rng = fastrand::Rng::with_seed(13);
        let layout = Layout::new(Order::Z, Space::Euclidean(2));
        for per_label in [1, 3, 10, 4_000] {
            let mut places: Vec<Place<2>> = (0..2_000).map(|_| awkward_place(&mut rng)).collect();
            places.sort_by(|a, b| z_order::compare(a, b));
            let boxes: Vec<_> = places.chunks(per_label).map(Bounds::enclosing).collect();
            let firsts: Vec<_> = places.iter().copied().step_by(per_label).skip(1).collect();
            let fences =
                Rows::from_columns(2, vec![Head::default(); firsts.len()], firsts.concat());
            let tree = SkipQuadtree::<2>::over(&layout, &boxes, fences.iter());
            assert_eq!(tree.is_deep, per_label < 100);
            let is_in_order = |cell: &Cell<2>| cell.parts.is_sorted_by_key(|part| part.labels[0]);
            assert!(tree.cells.iter().all(is_in_order));
            for (index, place) in places.iter().enumerate() {
                let is_around = |id: &u32| tree.cell(*id).walls.holds(place);
                assert!(is_around(&tree.start(ROOT, &Bounds::at(place))));
                for id in (0..tree.size().0 as u32).filter(is_around) {
                    assert!(leads_to(&tree, id, place, (index / per_label) as u32));
                }
            }
        }
    }
}
