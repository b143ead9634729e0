//! What a parent knows of a child without reading it.

use super::census::Census;
use crate::geometry::{Bounds, padded};
use crate::limits::MAX_DIMENSIONS;
use crate::page::PageRef;
use crate::row::{Layout, Row};
use crate::support::codec::{Input, put_floats, put_signed, put_varint};

/// Changes that wait in one page.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Run {
    pub page: PageRef,
    pub rows: u32,
}

/// A page, and the changes that it has yet to take in, oldest first. No page stands for an empty one.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Buffered {
    pub page: Option<PageRef>,
    pub runs: Vec<Run>,
}

/// Figures about a page and all below it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub bytes: u64,
    /// The rows in leaves, and those in runs.
    pub settled: u64,
    pub waiting: u64,
    pub blocks: u64,
    pub cells: u64,
    pub nodes: u64,
    /// These two are the greatest of any part, and not sums.
    pub skip_levels: u64,
    pub height: u64,
}

impl Totals {
    fn figures(&mut self) -> [&mut u64; 8] {
        let Self {
            bytes,
            settled,
            waiting,
            blocks,
            cells,
            nodes,
            skip_levels,
            height,
        } = self;
        [
            bytes,
            settled,
            waiting,
            blocks,
            cells,
            nodes,
            skip_levels,
            height,
        ]
    }

    #[must_use]
    pub fn plus(mut self, mut other: Self) -> Self {
        for (index, (ours, theirs)) in self.figures().into_iter().zip(other.figures()).enumerate() {
            *ours = if index < 6 {
                ours.saturating_add(*theirs)
            } else {
                *theirs.max(ours)
            };
        }
        self
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Link {
    pub to: Buffered,
    /// How many children the runs' rows would be dealt among.
    pub fan_out: u32,
    /// Without the link's own runs.
    pub totals: Totals,
}

impl Link {
    pub fn to_page(page: PageRef, fan_out: usize, mut below: Totals) -> Self {
        below.bytes = below.bytes.saturating_add(page.length.into());
        Self {
            to: Buffered {
                page: Some(page),
                runs: Vec::new(),
            },
            fan_out: fan_out as u32,
            totals: below,
        }
    }

    /// With the link's own runs.
    pub fn all_totals(&self) -> Totals {
        self.to.runs.iter().fold(self.totals, |totals, run| {
            totals.plus(Totals {
                bytes: run.page.length.into(),
                waiting: run.rows.into(),
                ..Totals::default()
            })
        })
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        PageRef::encode(self.to.page, out);
        put_varint(out, self.to.runs.len() as u64);
        for run in &self.to.runs {
            PageRef::encode(Some(run.page), out);
            put_varint(out, run.rows.into());
        }
        put_varint(out, self.fan_out.into());
        { self.totals }
            .figures()
            .into_iter()
            .for_each(|figure| put_varint(out, *figure));
    }

    pub fn decode(input: &mut Input<'_>, parent_id: u64) -> Option<Self> {
        let page = PageRef::decode(input, parent_id)?;
        let count = input.count()?;
        let run = |_| {
            Some(Run {
                page: PageRef::decode(input, parent_id)??,
                rows: input.varint()?.try_into().ok()?,
            })
        };
        let mut link = Self {
            to: Buffered {
                page,
                runs: (0..count).map(run).collect::<Option<_>>()?,
            },
            fan_out: input.varint()?.try_into().ok()?,
            totals: Totals::default(),
        };
        for figure in link.totals.figures() {
            *figure = input.varint()?;
        }
        Some(link)
    }
}

/// What some rows stay within. A removal does not shrink it until it has met its twin.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Extent {
    /// The earliest and the latest time at which one starts.
    pub starts: (i64, i64),
    /// Around the places of the puts. The axes that the table lacks say nothing.
    pub bounds: Bounds<MAX_DIMENSIONS>,
}

impl Default for Extent {
    fn default() -> Self {
        Self {
            starts: (i64::MAX, i64::MIN),
            bounds: Bounds::default(),
        }
    }
}

impl Extent {
    #[inline]
    pub fn include(&mut self, layout: &Layout, row: Row<'_>) {
        let from = row.head.span.from;
        self.starts = (self.starts.0.min(from), self.starts.1.max(from));
        if row.head.is_put() {
            let Bounds { min, max } = &mut self.bounds;
            for ((&x, min), max) in layout.place(row).iter().zip(min).zip(max) {
                (*min, *max) = (
                    if x < *min { x } else { *min },
                    if x > *max { x } else { *max },
                );
            }
        }
    }

    #[must_use]
    pub fn union(mut self, other: &Self) -> Self {
        self.starts = (
            self.starts.0.min(other.starts.0),
            self.starts.1.max(other.starts.1),
        );
        self.bounds.include_box(&other.bounds);
        self
    }

    /// The box in an index's space, where the axes that the table lacks are zero.
    pub fn padded_bounds<const D: usize>(&self, layout: &Layout) -> Bounds<D> {
        let [min, max] =
            [&self.bounds.min, &self.bounds.max].map(|corner| padded(&corner[..layout.axes()]));
        Bounds { min, max }
    }
}

/// A list, or the part of one that is under a link.
#[derive(Clone, Debug, Default)]
pub(crate) struct List {
    pub link: Link,
    pub extent: Extent,
    /// Empty outside a catalog.
    pub census: Census,
}

impl List {
    pub fn encode(&self, layout: &Layout, out: &mut Vec<u8>) {
        let Extent { starts, bounds } = &self.extent;
        self.link.encode(out);
        self.census.encode(out);
        put_signed(out, starts.0);
        put_signed(out, starts.1.wrapping_sub(starts.0));
        put_floats(out, &bounds.min[..layout.axes()]);
        put_floats(out, &bounds.max[..layout.axes()]);
    }

    pub fn decode(layout: &Layout, input: &mut Input<'_>, parent_id: u64) -> Option<Self> {
        let (link, census, earliest) = (
            Link::decode(input, parent_id)?,
            Census::decode(input)?,
            input.signed()?,
        );
        let (starts, mut bounds) = (
            (earliest, earliest.wrapping_add(input.signed()?)),
            Bounds::default(),
        );
        input.floats(&mut bounds.min[..layout.axes()])?;
        input.floats(&mut bounds.max[..layout.axes()])?;
        Some(Self {
            link,
            census,
            extent: Extent { starts, bounds },
        })
    }
}
