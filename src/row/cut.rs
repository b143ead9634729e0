//! Where to cut sorted rows into blocks and pages. What ends where a large cell of the z-order
//! does has a tight box.

use std::ops::Range;

use super::{Layout, Order, Rows};
use crate::geometry::{padded, z_order};
use crate::limits::MAX_DIMENSIONS;

/// The size of the largest wall that lies before one of the rows, and the last such row.
fn largest_wall(layout: &Layout, rows: &Rows, choices: Range<usize>) -> Option<(u32, usize)> {
    fn find<const D: usize>(
        layout: &Layout,
        rows: &Rows,
        choices: Range<usize>,
    ) -> Option<(u32, usize)> {
        let place = |index: usize| padded::<D>(layout.place(rows.row(index)));
        choices
            .map(|cut| (z_order::separation(&place(cut - 1), &place(cut)), cut))
            .max()
    }
    match layout.axes() {
        _ if layout.order != Order::Z => None,
        ..=2 => find::<2>(layout, rows, choices),
        3 => find::<3>(layout, rows, choices),
        _ => find::<MAX_DIMENSIONS>(layout, rows, choices),
    }
}

/// Where the first stretch of some rows ends. It has at most `most` rows, and neither it nor the
/// rest has fewer than `least`, which is no more than half of that.
pub(crate) fn best_cut(
    layout: &Layout,
    rows: &Rows,
    left: Range<usize>,
    [least, most]: [usize; 2],
) -> usize {
    if left.len() <= most {
        return left.end;
    }
    let wall_before =
        |from: usize, to: usize| largest_wall(layout, rows, from..to.min(left.end - least) + 1);
    let (first, last) = (left.start + least, left.start + most);
    let Some((size, cut)) = wall_before(first, last) else {
        return last.min(left.end - least);
    };
    // The next stretch could not end at a larger wall that came too soon after this cut.
    match wall_before(last + 1, cut + least - 1).filter(|&(ahead, _)| ahead > size) {
        Some((_, ahead)) => wall_before(first, ahead - least).map_or(cut, |(_, earlier)| earlier),
        None => cut,
    }
}

/// All of the stretches.
pub(crate) fn stretches(
    layout: &Layout,
    rows: &Rows,
    mut left: Range<usize>,
    sizes: [usize; 2],
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let end = (!left.is_empty()).then(|| best_cut(layout, rows, left.clone(), sizes))?;
        Some(std::mem::replace(&mut left.start, end)..end)
    })
}
