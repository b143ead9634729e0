//! One node, as it is stored.

use super::division::{Division, Footprint, Painter};
use crate::Result;
use crate::index::color::MAX_COLORS;
use crate::list::{Link, List, Totals};
use crate::page::{Cached, PageRef, PageSink, PageSource};
use crate::row::{Layout, Row, Rows, Span};
use crate::support::codec::{Input, put_varint};

/// The least and the most weight that a slice may be built with. A query looks at the lifespans
/// that cut its slice, dead or alive.
pub(super) const SLICE_LIMITS: (u64, u64) = (32, 1_024);

/// The most that [`Node::short`] may be.
pub(super) const LONGEST_SHORT: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(super) division: Division,
    /// The most weight that the slices in this subtree are built with.
    pub(super) slice_limit: u64,
    /// A lifespan that covers no more children than this is handed down to them.
    pub(super) short: usize,
    pub(super) lifespans: u64,
    /// Of each child or slice.
    pub(super) weights: Vec<u64>,
    pub(super) main: List,
    pub(super) passing: Option<List>,
    /// Empty in a bottom node.
    pub(super) children: Vec<Link>,
}

/// A node's changes, by where they go.
pub(super) struct Shares {
    /// For `main` and `passing`.
    pub lists: [Rows; 2],
    pub children: Vec<Rows>,
}

impl Node {
    /// A bottom node of one slice, as a link with no page stands for.
    pub(super) fn empty(range: Span) -> Self {
        Self {
            division: Division {
                starts: vec![range.from],
                last: range.last,
            },
            slice_limit: SLICE_LIMITS.0,
            short: 0,
            lifespans: 0,
            weights: vec![0],
            main: List::default(),
            passing: None,
            children: Vec::new(),
        }
    }

    pub(super) fn read(
        source: &dyn PageSource,
        layout: &Layout,
        page: Option<PageRef>,
        range: Span,
    ) -> Result<Self> {
        let read =
            |page: PageRef| source.read(page, |input| Self::decode(layout, range, input, page.id));
        page.map_or_else(|| Ok(Self::empty(range)), read)
    }

    #[inline]
    pub(super) fn is_bottom(&self) -> bool {
        self.children.is_empty()
    }

    /// For `main`, and for `passing`.
    #[inline]
    pub(super) fn painters(&self) -> [Painter<'_>; 2] {
        [!self.is_bottom(), false].map(|covered_only| Painter {
            division: &self.division,
            covered_only,
        })
    }

    pub(super) fn lists(&self) -> impl Iterator<Item = &List> {
        [&self.main].into_iter().chain(&self.passing)
    }

    /// Which list has a lifespan, if any, and which children.
    #[inline]
    pub(super) fn route(
        &self,
        footprint: Footprint,
    ) -> (Option<usize>, impl Iterator<Item = usize> + use<>) {
        let (touched, whole) = (footprint.touched(), footprint.whole());
        let (list, children) = if self.is_bottom() {
            (Some(0), [0..0, 0..0])
        } else if whole.len() > self.short {
            let ends = [touched.start..whole.start, whole.end..touched.end];
            (Some(0), ends)
        } else {
            (self.passing.as_ref().map(|_| 1), [touched, 0..0])
        };
        let [earlier, later] = children;
        (list, earlier.chain(later))
    }

    pub(super) fn deal<'r>(
        &self,
        layout: &Layout,
        changes: impl Iterator<Item = Row<'r>>,
    ) -> Shares {
        let mut shares = Shares {
            lists: [layout.no_rows(), layout.no_rows()],
            children: vec![layout.no_rows(); self.children.len()],
        };
        for row in changes {
            let (list, children) = self.route(self.division.footprint(row.head.span));
            list.into_iter()
                .for_each(|list| shares.lists[list].push(row));
            children.for_each(|child| shares.children[child].push(row));
        }
        shares
    }

    /// Counts a lifespan in, or out if `sign` is negative.
    #[inline]
    pub(super) fn weigh(&mut self, footprint: Footprint, sign: i64) {
        self.lifespans = self.lifespans.wrapping_add_signed(sign);
        for child in footprint.cuts() {
            self.weights[child] = self.weights[child].wrapping_add_signed(sign);
        }
    }

    pub(super) fn write(&self, sink: &dyn PageSink, layout: &Layout) -> Result<Link> {
        let Division { starts, .. } = &self.division;
        let mut out = vec![
            u8::from(!self.is_bottom()) + u8::from(self.passing.is_some()),
            starts.len() as u8,
        ];
        let gaps = starts.windows(2).map(|pair| pair[0].abs_diff(pair[1]));
        let figures = gaps.chain(self.weights.iter().copied()).chain([
            self.slice_limit,
            self.short as u64,
            self.lifespans,
        ]);
        figures.for_each(|figure| put_varint(&mut out, figure));
        self.lists().for_each(|list| list.encode(layout, &mut out));
        self.children
            .iter()
            .for_each(|child| child.encode(&mut out));

        let links = self.lists().map(|list| &list.link).chain(&self.children);
        let mut totals = links.fold(Totals::default(), |sum, link| sum.plus(link.all_totals()));
        (totals.nodes, totals.height) = (
            totals.nodes.saturating_add(1),
            totals.height.saturating_add(1),
        );
        let fan_out = if self.is_bottom() {
            self.main.link.fan_out as usize
        } else {
            self.children.len() + 8
        };
        Ok(Link::to_page(sink.write(&out)?, fan_out, totals))
    }

    pub fn decode(layout: &Layout, range: Span, input: &mut Input<'_>, id: u64) -> Option<Self> {
        let kind = input.byte().filter(|&kind| kind <= 2)?;
        let count = input
            .byte()
            .map(usize::from)
            .filter(|count| (1..=MAX_COLORS).contains(count))?;
        let mut starts = vec![range.from];
        for index in 1..count {
            let start =
                starts[index - 1].checked_add_unsigned(input.varint().filter(|&gap| gap > 0)?);
            starts.push(start.filter(|&start| start <= range.last)?);
        }
        Some(Self {
            division: Division {
                starts,
                last: range.last,
            },
            weights: (0..count).map(|_| input.varint()).collect::<Option<_>>()?,
            slice_limit: input
                .varint()
                .filter(|limit| (SLICE_LIMITS.0..=SLICE_LIMITS.1).contains(limit))?,
            short: input
                .varint()
                .filter(|&short| short <= LONGEST_SHORT as u64)? as usize,
            lifespans: input.varint()?,
            main: List::decode(layout, input, id)?,
            passing: if kind == 2 {
                Some(List::decode(layout, input, id)?)
            } else {
                None
            },
            children: (0..if kind == 0 { 0 } else { count })
                .map(|_| Link::decode(input, id))
                .collect::<Option<_>>()?,
        })
    }
}

impl Cached for Node {
    fn bytes(&self) -> usize {
        size_of::<Self>() + 2 * size_of_val(&self.weights[..]) + size_of_val(&self.children[..])
    }
}
