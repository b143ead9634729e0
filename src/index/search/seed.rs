//! A block near a place in each list, found by going down once with no way back.

use smallvec::SmallVec;

use super::walk::Located;
use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::color::Colors;
use crate::index::gusf::{Below, Block, Leaf};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::ROOT;
use crate::support::kernels::prefetch;
use crate::support::work::count;

pub(super) type Seeds<'a, const D: usize> = SmallVec<[(Colors, Block<'a, D>); 4]>;

/// A leaf with the lane's colors near the center. It notes the last cell of the top directory.
#[inline]
fn leaf_near<'a, const D: usize>(
    lane: &Lane<'a, D>,
    center: &Place<D>,
    located: &mut Located,
) -> Result<Leaf<'a, D>> {
    let (mut loaded, point) = (lane.top, Bounds::at(center));
    let mut id = (loaded.guide.quadtree).start(located.across(lane), &point);
    let own = located.0.len();
    located.0.push(id);
    loop {
        count!(nodes);
        let (gveb, cell) = (&loaded.guide.gveb, loaded.guide.quadtree.cell(id));
        prefetch(&cell.parts);
        gveb.prefetch(lane.colors);
        let colored = |index: usize| {
            loaded.prefetch(cell.parts[index].labels[0]);
            gveb.first(cell.parts[index].labels, lane.colors)
        };
        let Some((rank, label)) = cell.boxes.nearest(center, colored) else {
            return Ok(&[]);
        };
        if let Some(below) = cell.parts[rank.index()].cell() {
            id = below;
            if std::ptr::eq(loaded, lane.top) {
                located.0[own] = id;
            }
            continue;
        }
        match loaded.below(&lane.catalog, label)? {
            Below::Leaf(leaf) => return Ok(leaf),
            Below::Guide(below) => (loaded, id) = (below, below.guide.quadtree.start(ROOT, &point)),
        }
    }
}

/// The lists' waits on memory overlap, and the blocks are on their way when this returns.
#[inline]
pub(super) fn find_seeds<'a, const D: usize>(
    lanes: &[Lane<'a, D>],
    center: &Place<D>,
    located: &mut Located,
    seeds: &mut Seeds<'a, D>,
) -> Result<()> {
    let mut leaves = SmallVec::<[_; 4]>::new();
    for lane in lanes {
        let leaf = leaf_near(lane, center, located)?;
        prefetch(leaf);
        leaves.push((lane.colors, leaf));
    }
    for &(colors, leaf) in &leaves {
        count!(blocks, leaf.len());
        let nearest = (leaf.iter()).filter_map(|shelf| {
            (shelf.boxes).nearest(center, |index| shelf.colored(index, colors))
        });
        if let Some((_, block)) = nearest.min_by_key(|(rank, _)| *rank) {
            block.prefetch();
            seeds.push((colors, block));
        }
    }
    Ok(())
}
