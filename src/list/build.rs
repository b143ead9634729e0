//! Writing leaves and directories from rows that arrive in order.

use std::ops::Range;

use super::census::Counting;
use super::directory::Directory;
use super::leaf::encode_rows;
use super::link::{Extent, Link, List, Totals};
use super::read::ListReader;
use crate::Result;
use crate::page::PageSink;
use crate::row::{Layout, Row, Rows, Span, best_cut, stretches};
use crate::support::work::scaled;

/// redb rounds a row up to a power of two, and adds 16 bytes. A miss reads and decodes one leaf.
const LEAF_BYTES: usize = (8 << 10) - 16;
/// The least and the most rows that a leaf is built with, whatever their size.
pub(super) fn leaf_rows() -> (usize, usize) {
    scaled!((16, 512), (2, 8))
}
/// A directory is built with up to the first, and split when it has more than the second.
fn fan_out() -> (usize, usize) {
    scaled!((192, 256), (12, 16))
}

/// What a catalog adds to a plain list.
pub(crate) trait Palette {
    fn colors(&self, span: Span) -> u64;

    /// The figures of what will be built in memory from a leaf of these of the rows.
    fn leaf_totals(&self, layout: &Layout, rows: &Rows, range: Range<usize>) -> Totals;

    /// The same for a directory with these of the children.
    fn directory_totals(&self, layout: &Layout, whole: &Directory, range: Range<usize>) -> Totals;
}

#[derive(Clone, Copy)]
pub(crate) struct ListWriter<'a> {
    pub sink: &'a dyn PageSink,
    pub layout: Layout,
    pub palette: Option<&'a dyn Palette>,
}

impl<'a> ListWriter<'a> {
    pub fn new(sink: &'a dyn PageSink, layout: Layout) -> Self {
        Self {
            sink,
            layout,
            palette: None,
        }
    }

    pub fn reader(&self) -> ListReader<'a> {
        ListReader::passing(self.sink, self.layout)
    }

    /// Lets a link's extent and census know of more rows under it.
    pub(super) fn admit<'r>(&self, list: &mut List, rows: impl Iterator<Item = Row<'r>>) {
        let mut counting = Counting::default();
        counting.merge(&list.census);
        for row in rows {
            if let Some(palette) = self.palette {
                counting.add(palette.colors(row.head.span), row.head.sign());
            }
            if !row.head.is_removal() {
                list.extent.include(&self.layout, row);
            }
        }
        list.census = counting.finish();
    }

    /// Writes a directory of any size as pages, and gives the one above them.
    pub(super) fn write_directories(&self, whole: &Directory) -> Result<Directory> {
        let mut above = Directory::new(&self.layout, whole.level + 1);
        let (count, (usual, most)) = (whole.children.len(), fan_out());
        let sizes = [usual / 2, if count > most { usual } else { most }];
        for range in stretches(&self.layout, &whole.fences, 0..count, sizes) {
            let own = self
                .palette
                .map(|palette| palette.directory_totals(&self.layout, whole, range.clone()));
            let children = whole.children[range.clone()].iter();
            let totals = (children.clone()).fold(own.unwrap_or_default(), |sum, child| {
                sum.plus(child.link.all_totals())
            });
            let page = self
                .sink
                .write(&whole.encode(&self.layout, range.clone()))?;
            let mut counting = Counting::default();
            (children.clone()).for_each(|child| counting.merge(&child.census));
            let list = List {
                census: counting.finish(),
                link: Link::to_page(page, range.len(), totals),
                extent: children.fold(Extent::default(), |union, child| union.union(&child.extent)),
            };
            above.push(whole.fences.row(range.start), list);
        }
        Ok(above)
    }

    /// Writes as many levels as it takes to come to one root.
    pub(super) fn write_root(&self, mut top: Directory) -> Result<List> {
        while top.children.len() > 1 || top.level == 1 && !top.children.is_empty() {
            top = self.write_directories(&top)?;
        }
        Ok(top.children.pop().unwrap_or_default())
    }
}

/// Cuts rows into leaves: full ones, or in z-order such as end at the wall of a large cell.
pub(super) struct LeafCutter<'a> {
    writer: ListWriter<'a>,
    pub rows: Rows,
    /// How many rows are likely to fit, going by the last leaf.
    guess: usize,
    pub leaves: Directory,
    bytes: Vec<u8>,
}

impl<'a> LeafCutter<'a> {
    pub fn new(writer: ListWriter<'a>) -> Self {
        Self {
            writer,
            rows: writer.layout.no_rows(),
            guess: leaf_rows().1,
            leaves: Directory::new(&writer.layout, 1),
            bytes: Vec::new(),
        }
    }

    /// Takes note that so many rows took so many bytes. Gives the bytes that such a leaf may have.
    pub fn learn(&mut self, rows: usize, bytes: usize, key_bytes: usize) -> usize {
        let room = LEAF_BYTES.max(2 * key_bytes);
        self.guess = (rows * (room - room / 64) / bytes.max(1)).clamp(leaf_rows().0, leaf_rows().1);
        room
    }

    /// Writes leaves until at most `keep` rows are left. The last is not much emptier than the rest.
    pub fn cut(&mut self, keep: usize) -> Result<()> {
        let (layout, mut start) = (self.writer.layout, 0);
        while self.rows.len() - start > keep {
            let sizes = [self.guess.div_ceil(3), self.guess];
            let end = best_cut(&layout, &self.rows, start..self.rows.len(), sizes);
            self.bytes.clear();
            encode_rows(&layout, &self.rows, start..end, &mut self.bytes);
            let room = self.learn(
                end - start,
                self.bytes.len(),
                self.rows.heads()[start].key.bytes().len(),
            );
            if self.bytes.len() <= room || end - start <= leaf_rows().0 {
                self.write_leaf(start..end)?;
                start = end;
            }
        }
        self.rows.remove_first(start);
        Ok(())
    }

    fn write_leaf(&mut self, range: Range<usize>) -> Result<()> {
        let own = self
            .writer
            .palette
            .map(|palette| palette.leaf_totals(&self.writer.layout, &self.rows, range.clone()));
        let totals = Totals {
            settled: range.len() as u64,
            ..own.unwrap_or_default()
        };
        let mut leaf = List {
            link: Link::to_page(self.writer.sink.write(&self.bytes)?, 0, totals),
            ..List::default()
        };
        self.writer
            .admit(&mut leaf, range.clone().map(|index| self.rows.row(index)));
        self.leaves.push(self.rows.row(range.start), leaf);
        Ok(())
    }
}

/// Builds a list in one pass. It holds a few leaves, the links of a few directories, and one to each other.
pub(crate) struct ListBuilder<'a> {
    cutter: LeafCutter<'a>,
    directories: Directory,
}

impl<'a> ListBuilder<'a> {
    pub fn new(writer: ListWriter<'a>) -> Self {
        Self {
            cutter: LeafCutter::new(writer),
            directories: Directory::new(&writer.layout, 2),
        }
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>) -> Result<()> {
        self.cutter.rows.push(row);
        if self.cutter.rows.len() > 8 * self.cutter.guess {
            self.cutter.cut(2 * self.cutter.guess)?;
            if self.cutter.leaves.children.len() >= 4 * fan_out().0 {
                self.end_directories()?;
            }
        }
        Ok(())
    }

    fn end_directories(&mut self) -> Result<()> {
        let writer = self.cutter.writer;
        let leaves = std::mem::replace(&mut self.cutter.leaves, Directory::new(&writer.layout, 1));
        self.directories.append(writer.write_directories(&leaves)?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<List> {
        self.cutter.cut(0)?;
        self.end_directories()?;
        self.cutter.writer.write_root(self.directories)
    }
}
