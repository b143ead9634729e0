//! An inner page of a list.

use super::leaf::{decode_rows, encode_rows};
use super::link::List;
use crate::page::Cached;
use crate::row::{Layout, Row, Rows};
use crate::support::codec::Input;

#[derive(Clone, Debug)]
pub(crate) struct Directory {
    /// 1 if the children are leaves.
    pub level: u8,
    /// One for each child. Rows before the first belong to the first child too.
    pub fences: Rows,
    pub children: Vec<List>,
}

impl Directory {
    pub fn new(layout: &Layout, level: u8) -> Self {
        Self {
            level,
            fences: layout.no_rows(),
            children: Vec::new(),
        }
    }

    pub fn push(&mut self, fence: Row<'_>, child: List) {
        self.fences.push(fence);
        self.children.push(child);
    }

    pub fn append(&mut self, later: Self) {
        (later.fences.iter().zip(later.children))
            .for_each(|(fence, child)| self.push(fence, child));
    }

    /// Where a child's rows begin and end.
    pub fn fences_of(&self, child: usize) -> [Option<Row<'_>>; 2] {
        [child, child + 1].map(|index| {
            (1..self.fences.len())
                .contains(&index)
                .then(|| self.fences.row(index))
        })
    }

    pub(super) fn encode(&self, layout: &Layout, children: std::ops::Range<usize>) -> Vec<u8> {
        let mut out = vec![self.level];
        encode_rows(layout, &self.fences, children.clone(), &mut out);
        self.children[children]
            .iter()
            .for_each(|child| child.encode(layout, &mut out));
        out
    }

    pub fn decode(layout: &Layout, input: &mut Input<'_>, id: u64) -> Option<Self> {
        let (level, fences) = (
            input.byte().filter(|level| (1..64).contains(level))?,
            decode_rows(layout, input)?,
        );
        let children = (0..fences.len())
            .map(|_| List::decode(layout, input, id))
            .collect::<Option<Vec<_>>>()?;
        let is_sorted = fences
            .iter()
            .is_sorted_by(|&a, &b| layout.compare(a, b).is_le());
        (is_sorted && !children.is_empty()).then_some(Self {
            level,
            fences,
            children,
        })
    }
}

impl Cached for Directory {
    fn bytes(&self) -> usize {
        let counts: usize = self.children.iter().map(|x| x.census.heap_bytes()).sum();
        self.fences.bytes() + self.children.capacity() * size_of::<List>() + counts
    }
}
