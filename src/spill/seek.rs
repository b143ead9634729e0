//! Searching a sorter whose rows are in key order and ranked by arrival, while it is still filled.

use super::run::Spill;
use super::sorter::Sorter;
use crate::Result;
use crate::row::{Head, Key, Rows};

impl Spill {
    fn with_stretch<T>(&self, stretch: usize, look: impl FnOnce(&Rows) -> T) -> Result<T> {
        let mut searched = self.searched.borrow_mut();
        let rows = match searched.take() {
            Some((number, rows)) if number == stretch => rows,
            _ => self.tape.read(&self.spool, stretch)?,
        };
        Ok(look(&searched.insert((stretch, rows)).1))
    }

    /// The last row that `is_before`, and the first that is not.
    fn around(&self, is_before: impl Fn(&Head) -> bool) -> Result<[Option<Head>; 2]> {
        let stretch = self.tape.stretches_before(&is_before);
        let earlier = (stretch.checked_sub(1)).map(|before| self.tape.last_of(before).clone());
        if stretch == self.tape.stretch_count() {
            return Ok([earlier, None]);
        }
        self.with_stretch(stretch, |rows| {
            let (before, after) = rows
                .heads()
                .split_at(rows.heads().partition_point(&is_before));
            [before.last().cloned().or(earlier), after.first().cloned()]
        })
    }
}

impl Sorter {
    fn index_held(&self) -> Result<()> {
        self.land()?;
        let (latest, indexed) = &mut *self.latest.borrow_mut();
        for (index, head) in self.held.heads().iter().enumerate().skip(*indexed) {
            latest.insert((head.key.clone(), head.span.from), index);
        }
        *indexed = self.held.len();
        Ok(())
    }

    /// The nearest time of the key's rows that is at or before `time`, or at or after it.
    pub fn nearest_time(&self, key: &Key, time: i64, backward: bool) -> Result<Option<i64>> {
        self.index_held()?;
        let (latest, target) = (&self.latest.borrow().0, (key.clone(), time));
        let held = if backward {
            latest.range(..=target).next_back()
        } else {
            latest.range(target..).next()
        };
        let mut times: Vec<i64> = Vec::new();
        times.extend(
            held.filter(|(held, _)| held.0 == *key)
                .map(|(held, _)| held.1),
        );
        for spill in &*self.spills.borrow() {
            let is_before = |head: &Head| {
                let order = head.key_and_time().cmp(&(key, time));
                order.is_lt() || backward && order.is_eq()
            };
            let [before, after] = spill.around(is_before)?;
            let found = if backward { before } else { after };
            times.extend(
                found
                    .filter(|head| head.key == *key)
                    .map(|head| head.span.from),
            );
        }
        Ok(if backward {
            times.into_iter().max()
        } else {
            times.into_iter().min()
        })
    }

    /// A copy of the row that came last of those at this key and time, with its payload.
    pub fn latest_at(&self, key: &Key, time: i64) -> Result<Option<Rows>> {
        let copy = |rows: &Rows, index: usize| {
            let (mut one, row) = (Rows::new(rows.width()), rows.row(index));
            one.add_with(row.head.clone(), row.numbers, rows.payload(index));
            one
        };
        self.index_held()?;
        let held = self.latest.borrow().0.get(&(key.clone(), time)).copied();
        let mut found: Vec<Rows> = held
            .map(|index| copy(&self.held, index))
            .into_iter()
            .collect();
        for spill in &*self.spills.borrow() {
            let [last, _] = spill.around(|head| head.key_and_time() <= (key, time))?;
            if let Some(last) = last.filter(|last| last.key_and_time() == (key, time)) {
                let is_before =
                    |head: &Head| (head.key_and_time(), head.rank()) < ((key, time), last.rank());
                let stretch = spill.tape.stretches_before(is_before);
                found.push(spill.with_stretch(stretch, |rows| {
                    copy(rows, rows.heads().partition_point(is_before))
                })?);
            }
        }
        Ok(found.into_iter().max_by_key(|one| one.heads()[0].rank()))
    }
}
