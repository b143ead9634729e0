//! Looks for columns by their names and by the first rows.

use crate::Clock;
use crate::formats::error::{Error, Result, bail};
use crate::formats::import::names::{Tier, squash};
use crate::formats::import::options::Options;
use crate::formats::import::record::{Columns, MEANINGFUL_BYTES, Record, quote};
use crate::formats::import::stamp;

pub const LISTED_COLUMNS: usize = 60;

pub struct Chooser<'a> {
    pub options: &'a Options,
    pub columns: &'a Columns,
    pub sample: &'a [Record],
    pub clock: Clock,
    pub taken: Vec<usize>,
    /// Whether members of members are looked at.
    pub sees_nested: bool,
    /// Columns that were not used and perhaps should be, in lines for the report.
    pub remarks: Vec<String>,
}

/// The column that a flag means by `name`.
pub fn look_up(columns: &Columns, name: &str, flag: &str) -> Result<usize> {
    let squashed = squash(name);
    let is_alike = |&x: &usize| {
        columns[x].name.len() <= MEANINGFUL_BYTES && squash(&columns[x].name) == squashed
    };
    let found = match columns.find(name.trim()) {
        None => only(columns, (0..columns.len()).filter(is_alike), flag)?,
        exact => exact,
    };
    found.ok_or_else(|| Error::Refused(format!("it has no column {} for {flag}", quote(name))))
}

pub fn only(
    columns: &Columns,
    candidates: impl Iterator<Item = usize>,
    flag: &str,
) -> Result<Option<usize>> {
    let candidates: Vec<_> = candidates.take(LISTED_COLUMNS).collect();
    if candidates.len() > 1 {
        let names = columns.quote(candidates);
        bail!("cannot choose among {names}; name one with {flag} COL");
    }
    Ok(candidates.first().copied())
}

impl Chooser<'_> {
    /// Looks among members of members only if the others do not do.
    pub fn outermost<T>(&mut self, choose: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        let taken = self.taken.clone();
        self.sees_nested = false;
        choose(self).or_else(|_| {
            (self.taken, self.sees_nested) = (taken, true);
            choose(self)
        })
    }

    /// The columns that a flag names. They are taken, so that no other role is found in them.
    pub fn flagged(&mut self, flag: &str, names: &Option<String>) -> Result<Vec<usize>> {
        let Some(names) = names else {
            return Ok(Vec::new());
        };
        let look_up = |name| look_up(self.columns, name, flag);
        // A heading may have a comma of its own.
        let listed: Result<Vec<_>> = names.split(',').map(look_up).collect();
        let found = listed.or_else(|error| look_up(names).map(|x| vec![x]).or(Err(error)))?;
        self.taken.extend(&found);
        Ok(found)
    }

    /// The free column that fits the surest tier and passes the test.
    pub fn find(
        &self,
        tiers: &[Tier],
        flag: &str,
        passes: impl Fn(Tier, usize) -> bool,
    ) -> Result<Option<usize>> {
        let standing = |column: usize| match &self.columns[column] {
            column if self.columns.standard.contains(&&*column.name) => 0,
            column => 1 + u8::from(column.parent.is_some()),
        };
        for (level, &tier) in (0..3).flat_map(|level| tiers.iter().map(move |x| (level, x))) {
            let fits = |&x: &usize| standing(x) == level && self.fits(tier, x) && passes(tier, x);
            if let Some(column) = only(self.columns, self.free().filter(fits), flag)? {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    /// Every free column that fits one of the tiers and has a value.
    pub fn all(&self, tiers: &[Tier]) -> impl Iterator<Item = usize> {
        let fits = move |&x: &usize| tiers.iter().any(|&tier| self.fits(tier, x));
        self.free()
            .filter(fits)
            .filter(|&x| self.values(x).next().is_some())
    }

    /// A member of a member also goes by its own name.
    pub fn fits(&self, tier: Tier, column: usize) -> bool {
        let column = &self.columns[column];
        let own_name = column.parent.and(column.name.rsplit('.').next());
        tier.fits(&column.heading) || own_name.is_some_and(|name| tier.fits(name))
    }

    pub fn free(&self) -> impl Iterator<Item = usize> {
        let is_seen = |&column: &usize| self.sees_nested || self.columns[column].parent.is_none();
        (0..self.columns.len())
            .filter(is_seen)
            .filter(|column| !self.taken.contains(column))
    }

    pub fn named(&self, name: &'static str) -> Option<usize> {
        self.free().find(|&x| self.fits(Tier::Whole(name), x))
    }

    pub fn name(&self, column: usize) -> String {
        self.columns.quote([column])
    }

    /// Adds a line to the report for each column, which the text follows.
    pub fn remark(&mut self, columns: impl IntoIterator<Item = usize>, text: &str) {
        for column in columns {
            self.remarks.push(format!("{} {text}", self.name(column)));
        }
    }

    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        let texts = self.sample.iter().map(move |record| record.text(column));
        texts.filter(|text| !self.options.is_missing(text))
    }

    /// Whether the column has values, and over half of them pass.
    pub fn mostly(&self, column: usize, passes: impl Fn(&str) -> bool) -> bool {
        let votes = self
            .values(column)
            .map(|text| if passes(text) { 1 } else { -1 });
        votes.sum::<i64>() > 0
    }

    pub fn holds_times(&self, column: usize) -> bool {
        self.values(column).any(|text| self.is_time(text))
    }

    pub fn is_filled(&self, column: usize) -> bool {
        self.sample.iter().any(|x| !x.text(column).is_empty())
    }

    pub fn is_time(&self, text: &str) -> bool {
        match (&self.options.time_format, self.clock) {
            (_, Clock::Ticks) => text.parse::<i64>().is_ok(),
            (Some(format), _) => format.could_read(text),
            _ => stamp::parse(text).is_some_and(|stamp| stamp.is_telling()),
        }
    }
}
