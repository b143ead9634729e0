//! Changing a list: changes join a run, and a full buffer of runs is dealt to the level below.
//!
//! A change is written about three times a level while it waits, and a leaf is rewritten once for
//! about `ROWS_PER_CHILD` changes. So a change costs O(log n) amortized, and since each step sets
//! off only a bounded number of others, no call costs much more than its share.

use super::build::{LeafCutter, ListWriter, leaf_rows};
use super::directory::Directory;
use super::leaf::encode_rows;
use super::link::{Buffered, Link, List, Run};
use crate::Result;
use crate::row::{Head, Net, Part, Rows};
use crate::support::scramble;
use crate::support::work::{count, scaled};

/// A buffer is full at about this many rows for each child. More makes writes cheaper, and a first
/// query dearer.
const ROWS_PER_CHILD: u64 = 80;
/// Long keys fill it sooner.
const BUFFER_BYTES: u64 = 1 << 20;

/// How far changes go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// They wait at this link.
    Wait,
    /// All that waits at this link goes one level down, and on from there where buffers are full.
    Step,
    /// All that waits anywhere below goes into the leaves.
    Drain,
}

impl Pace {
    /// The pace for each child, given how many changes it is about to get. The fullest go first, and
    /// only until their rows are twice those that came: the rest will be the fullest next time.
    pub fn below<'l>(self, children: impl Iterator<Item = (&'l Link, usize)>) -> Vec<Self> {
        let (mut overdue, mut paces, mut allowance) = (Vec::new(), Vec::new(), scaled!(1_024, 1));
        for (index, (link, coming)) in children.enumerate() {
            let (runs, coming) = (&link.to.runs, coming as u64);
            let rows = runs.iter().map(|run| u64::from(run.rows)).sum::<u64>() + coming;
            let bytes: u64 = runs.iter().map(|run| u64::from(run.page.length)).sum();
            // Buffers that fill at one rate would all be due at once, if they had one size.
            let usual = scaled!(ROWS_PER_CHILD, 2) * u64::from(link.fan_out.max(4));
            let limit = usual / 2 + scramble(link.to.page.map_or(0, |page| page.id)) % usual;
            if rows > limit || bytes > BUFFER_BYTES {
                overdue.push((rows * 16 / limit, rows, index));
            }
            let has_work = rows + link.totals.waiting > 0;
            paces.push(if self == Self::Drain && has_work {
                self
            } else {
                Self::Wait
            });
            allowance += 2 * coming;
        }
        overdue.sort_unstable();
        while let Some((_, rows, index)) = overdue
            .pop()
            .filter(|_| allowance > 0 && self != Self::Drain)
        {
            paces[index] = Self::Step;
            allowance = allowance.saturating_sub(rows);
        }
        paces
    }
}

impl ListWriter<'_> {
    /// Adds a run, merged with the last ones if those are not much longer, so that there are few.
    pub fn add_run(&self, buffered: &mut Buffered, changes: Part) -> Result<()> {
        let (mut count, mut parts) = (changes.range.len(), vec![changes]);
        if count == 0 {
            return Ok(());
        }
        while let Some(run) = buffered
            .runs
            .pop_if(|run| (run.rows as usize) < 2 * count.max(scaled!(16, 1)))
        {
            parts.push(self.reader().rows(run.page)?);
            self.sink.free(run.page)?;
            count += run.rows as usize;
        }
        let net = Net::rows(&self.layout, &parts);
        if !net.is_empty() {
            let mut bytes = Vec::new();
            encode_rows(&self.layout, &net, 0..net.len(), &mut bytes);
            buffered.runs.push(Run {
                page: self.sink.write(&bytes)?,
                rows: net.len() as u32,
            });
        }
        Ok(())
    }

    /// Frees a page and its runs, and gives the net of those and of more changes.
    pub fn take_runs(&self, buffered: &Buffered, changes: Part) -> Result<Rows> {
        let parts = self.reader().with_runs(buffered, vec![changes])?;
        self.free_page_and_runs(buffered)?;
        Ok(Net::rows(&self.layout, &parts))
    }

    pub fn free_page_and_runs(&self, buffered: &Buffered) -> Result<()> {
        let mut pages = buffered
            .runs
            .iter()
            .map(|run| run.page)
            .chain(buffered.page);
        pages.try_for_each(|page| self.sink.free(page))
    }

    /// Frees every page of a list. It reads only the directories.
    pub fn free(&self, list: &List) -> Result<()> {
        if let Some(page) = list.link.to.page {
            let directory = self.reader().directory(page)?;
            directory
                .children
                .iter()
                .try_for_each(|child| match directory.level {
                    1 => self.free_page_and_runs(&child.link.to),
                    _ => self.free(child),
                })?;
        }
        self.free_page_and_runs(&list.link.to)
    }

    /// Applies changes that are sorted and do not cancel each other.
    pub fn change(&self, list: &mut List, changes: Part, pace: Pace) -> Result<()> {
        let has_work = !changes.range.is_empty()
            || !list.link.to.runs.is_empty()
            || pace == Pace::Drain && list.link.totals.waiting > 0;
        if pace == Pace::Wait || !has_work {
            if !changes.range.is_empty() {
                self.admit(list, changes.iter());
            }
            return self.add_run(&mut list.link.to, changes);
        }
        *list = self.write_root(self.deal(list, changes, pace)?)?;
        Ok(())
    }

    /// Gives a directory's children after they got all that waited above them. There may be any number.
    fn deal(&self, list: &List, changes: Part, pace: Pace) -> Result<Directory> {
        count!(nodes);
        let old = list
            .link
            .to
            .page
            .map(|page| self.reader().directory(page))
            .transpose()?;
        let changes = Part::whole(self.take_runs(&list.link.to, changes)?);
        let Some(old) = old else {
            let mut cutter = LeafCutter::new(*self);
            self.merge_into(&mut cutter, &[changes])?;
            cutter.cut(0)?;
            return Ok(cutter.leaves);
        };
        let shares = (0..old.children.len())
            .map(|child| changes.between(&self.layout, old.fences_of(child)));
        let shares: Vec<Part> = shares.collect();
        if old.level == 1 {
            return self.rewrite_leaves(&old, shares);
        }
        let paces = pace.below(
            old.children
                .iter()
                .zip(&shares)
                .map(|(child, share)| (&child.link, share.range.len())),
        );
        let mut new = Directory::new(&self.layout, old.level);
        for (index, (share, pace)) in shares.into_iter().zip(paces).enumerate() {
            let (fence, mut child) = (old.fences.row(index), old.children[index].clone());
            if pace == Pace::Wait {
                let earlier = share
                    .iter()
                    .next()
                    .filter(|&first| self.layout.compare(first, fence).is_lt());
                self.change(&mut child, share.clone(), pace)?;
                new.push(earlier.unwrap_or(fence), child);
            } else {
                new.append(self.write_directories(&self.deal(&child, share, pace)?)?);
            }
        }
        Ok(new)
    }

    fn merge_into(&self, cutter: &mut LeafCutter<'_>, parts: &[Part]) -> Result<()> {
        let start = cutter.rows.len();
        Net::append(&self.layout, parts, &mut cutter.rows);
        if cutter.rows.heads()[start..].iter().any(Head::is_removal) {
            return Err(super::read::unmatched_removal());
        }
        Ok(())
    }

    fn rewrite_leaves(&self, old: &Directory, shares: Vec<Part>) -> Result<Directory> {
        let mut cutter = LeafCutter::new(*self);
        for (index, share) in shares.into_iter().enumerate() {
            let leaf = &old.children[index];
            let is_touched = !share.range.is_empty() || !cutter.rows.is_empty();
            let Some(page) = leaf.link.to.page.filter(|_| is_touched) else {
                cutter.leaves.push(old.fences.row(index), leaf.clone());
                continue;
            };
            count!(leaf_rewrites);
            let stored = self.reader().rows(page)?;
            let (stored_rows, stored_bytes) = (stored.range.len(), page.length as usize);
            cutter.learn(
                stored_rows,
                stored_bytes,
                old.fences.heads()[index].key.bytes().len(),
            );
            self.merge_into(&mut cutter, &[stored, share])?;
            self.sink.free(page)?;
            // What is left of a leaf that has shrunk joins the next one.
            if cutter.rows.len() >= scaled!(3, 1) * leaf_rows().0 {
                cutter.cut(0)?;
            }
        }
        cutter.cut(0)?;
        Ok(cutter.leaves)
    }
}
