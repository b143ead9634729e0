//! Decides once, from all of a column's values, how its times are read.
//!
//! Each value votes in a [`Survey`]. The majority sets the [`Reading`], so that one mistyped value
//! is refused by itself and does not change the meaning of the others.

use std::fmt;
use std::str::FromStr;

use jiff::civil::{DateTime, date};
use jiff::fmt::strtime;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Unit};

use super::record::{MEANINGFUL_BYTES, quote};
use super::stamp::{self, Civil, LIKELY_YEARS, Number, Oddity, Stamp};
use super::zone;
use crate::formats::error::{Result, bail};
use crate::formats::time_text::from_civil;

/// Not the last day of 1899, because Excel counts a 29 February 1900 that never was.
const EXCEL_EPOCH: DateTime = date(1899, 12, 30).at(0, 0, 0, 0);
const EXCEL_FIRST_TRUE_DAY: i64 = 61;
const BILLION: i128 = 1_000_000_000;
/// Dates of ten digits, and how many must fit before that is no chance among seconds since 1970.
const DATED_HOURS: [(&str, u64); 2] = [("%Y%m%d%H", 1), ("%y%m%d%H%M", 2)];

/// A unit of time since 1970.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EpochUnit {
    name: &'static str,
    nanoseconds: i64,
    /// From this magnitude on, a number is taken for the next finer unit. For seconds that is
    /// before 1653 or after 2286.
    limit: u64,
}

const EPOCH_UNITS: [EpochUnit; 4] = {
    const fn unit(name: &'static str, nanoseconds: i64, limit: u64) -> EpochUnit {
        EpochUnit {
            name,
            nanoseconds,
            limit,
        }
    }
    [
        unit("seconds", 1_000_000_000, 10_u64.pow(10)),
        unit("milliseconds", 1_000_000, 10_u64.pow(14)),
        unit("microseconds", 1_000, 10_u64.pow(17)),
        unit("nanoseconds", 1, u64::MAX),
    ]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// What a plain number means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    /// A date such as `20110309`, or a year from 1000 on.
    Dates,
    /// The same, and earlier years.
    Years,
    Epoch(EpochUnit),
    Excel,
}

/// The value of `--time-format`.
#[derive(Clone, Debug)]
pub enum TimeFormat {
    Order(Order),
    Numbers(Numbers),
    Pattern(String),
}

impl FromStr for TimeFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let unit = EPOCH_UNITS.into_iter().find(|unit| unit.name == text);
        Ok(match (text, unit) {
            (_, Some(unit)) => Self::Numbers(Numbers::Epoch(unit)),
            ("day-first", _) => Self::Order(Order::DayFirst),
            ("month-first", _) => Self::Order(Order::MonthFirst),
            ("years", _) => Self::Numbers(Numbers::Years),
            ("excel", _) => Self::Numbers(Numbers::Excel),
            _ if text.contains('%') => Self::Pattern(text.into()),
            _ => {
                return Err(
                    "expected day-first, month-first, years, seconds, milliseconds, \
                    microseconds, nanoseconds, excel, or a pattern such as '%d/%m/%y'",
                );
            }
        })
    }
}

impl TimeFormat {
    pub fn could_read(&self, text: &str) -> bool {
        match self {
            Self::Order(_) => stamp::parse(text).is_some_and(|stamp| stamp.is_telling()),
            Self::Numbers(_) => stamp::parse(text).is_some(),
            Self::Pattern(pattern) => by_pattern(pattern, text).is_some(),
        }
    }
}

/// How many values are of some kind, and the first of them with its line.
#[derive(Clone, Default)]
struct Votes {
    count: u64,
    first: String,
}

impl Votes {
    fn add(&mut self, line: u64, text: &str) {
        if self.count == 0 {
            self.first = format!("{} on line {line}", quote(text));
        }
        self.count += 1;
    }
}

#[derive(Clone, Default)]
pub struct Survey {
    only_day_first: Votes,
    only_month_first: Votes,
    either_order: Votes,
    /// Dates in anything but a plain number.
    spelled: u64,
    years: u64,
    compact_dates: u64,
    /// Numbers that are too large to be anything else, by the unit that their size suggests.
    epochs: [Votes; 4],
    other_numbers: Votes,
    /// Those of the seconds that each of [`DATED_HOURS`] reads too.
    dated_hours: [u64; 2],
    short_years: Votes,
}

impl Survey {
    pub fn add(&mut self, line: u64, text: &str, stamp: Stamp) {
        if matches!(stamp, Stamp::Number(number) if number.fits_short_year()) {
            self.short_years.add(line, text);
        }
        match stamp {
            Stamp::Instant(_) => {}
            Stamp::Civil(_) => self.spelled += 1,
            Stamp::Unordered {
                day_first,
                month_first,
            } => {
                self.spelled += 1;
                match (day_first, month_first) {
                    (_, None) => self.only_day_first.add(line, text),
                    (None, _) => self.only_month_first.add(line, text),
                    _ if day_first != month_first => self.either_order.add(line, text),
                    _ => {}
                }
            }
            Stamp::Number(number) if number.is_likely_date() => {
                let is_year = LIKELY_YEARS.contains(&number.whole);
                self.years += u64::from(is_year);
                self.compact_dates += u64::from(!is_year);
            }
            Stamp::Number(number) if number.is_likely_epoch() => {
                let fits = |(_, x): &(_, EpochUnit)| number.whole.unsigned_abs() < x.limit;
                if let Some((votes, _)) = self.epochs.iter_mut().zip(EPOCH_UNITS).find(fits) {
                    votes.add(line, text);
                }
                for (count, fits) in self.dated_hours.iter_mut().zip(number.fits_dated_hours()) {
                    *count += u64::from(fits);
                }
            }
            Stamp::Number(_) => self.other_numbers.add(line, text),
        }
    }

    /// What this column leaves open, its `partner` (the start of an end, or the reverse) may settle.
    pub fn decide(&self, partner: &Self, format: Option<&TimeFormat>) -> Result<Reading> {
        let order = match format {
            Some(TimeFormat::Pattern(pattern)) => return Ok(Reading::Pattern(pattern.clone())),
            Some(&TimeFormat::Order(order)) => Some(order),
            _ => self.order(partner)?,
        };
        let numbers = match format {
            Some(&TimeFormat::Numbers(numbers)) => Some(numbers),
            _ => self.numbers(partner)?,
        };
        Ok(Reading::Found { order, numbers })
    }

    fn order(&self, partner: &Self) -> Result<Option<Order>> {
        const FIX: &str = "say which with --time-format day-first or --time-format month-first";
        let majority = |x: &Self| match x.only_day_first.count.cmp(&x.only_month_first.count) {
            std::cmp::Ordering::Greater => Some(Order::DayFirst),
            std::cmp::Ordering::Less => Some(Order::MonthFirst),
            std::cmp::Ordering::Equal => None,
        };
        match majority(self) {
            None if self.only_day_first.count > 0 => bail!(
                "{} has the day first and {} the month; {FIX}",
                self.only_day_first.first,
                self.only_month_first.first
            ),
            None if self.either_order.count > 0 && majority(partner).is_none() => bail!(
                "day-first and month-first both fit every date, as {}; {FIX}",
                self.either_order.first
            ),
            None if self.either_order.count > 0 => Ok(majority(partner)),
            order => Ok(order),
        }
    }

    fn numbers(&self, partner: &Self) -> Result<Option<Numbers>> {
        let count = self.epoch_count() + self.years + self.compact_dates + self.other_numbers.count;
        if count == 0 {
            return Ok(None);
        }
        if self.short_years.count == count {
            bail!(
                "every value could start with a year of two digits, as {}; say what they are with \
                 --time-format %y%m%d%H%M%S, %Y%m%d%H%M or milliseconds",
                self.short_years.first
            );
        }
        let numbers = match (self.own_numbers()?, partner.own_numbers().ok().flatten()) {
            // Milliseconds close to 1970 are as small as seconds.
            (Some(Numbers::Epoch(own)), Some(Numbers::Epoch(other)))
                if other.limit > own.limit && own == EPOCH_UNITS[0] =>
            {
                Some(Numbers::Epoch(other))
            }
            (own, other) => own.or(other),
        };
        let all = self.epoch_count() + partner.epoch_count();
        for (index, (pattern, least)) in DATED_HOURS.into_iter().enumerate() {
            if numbers == Some(Numbers::Epoch(EPOCH_UNITS[0]))
                && self.epoch_count() > 0
                && all >= least
                && self.dated_hours[index] + partner.dated_hours[index] == all
            {
                bail!(
                    "dates with an hour and seconds since 1970 both fit every value, as {}; \
                     say which with --time-format {pattern} or --time-format seconds",
                    self.epochs[0].first
                );
            }
        }
        if numbers.is_none() {
            bail!(
                "cannot tell what kind of time {} is; use --clock ticks for plain integers, or \
                 --time-format with years, seconds, milliseconds, excel or a pattern",
                self.other_numbers.first
            );
        }
        Ok(numbers)
    }

    fn epoch_count(&self) -> u64 {
        self.epochs.iter().map(|votes| votes.count).sum()
    }

    fn own_numbers(&self) -> Result<Option<Numbers>> {
        let (dates, epochs) = (
            self.spelled + self.years + self.compact_dates,
            self.epoch_count(),
        );
        if dates > epochs {
            let are_years = self.years * 2 > dates;
            return Ok(Some(if are_years {
                Numbers::Years
            } else {
                Numbers::Dates
            }));
        }
        let mut sizes = self.epochs.iter().zip(EPOCH_UNITS).rev();
        let Some((largest, unit)) = sizes.find(|(votes, _)| votes.count > 0) else {
            return Ok(None);
        };
        if let Some((usual, usual_unit)) = sizes.find(|(votes, _)| votes.count * 2 > epochs) {
            bail!(
                "{} looks like {} since 1970 and {} like {}; say which with --time-format",
                usual.first,
                usual_unit.name,
                largest.first,
                unit.name
            );
        }
        Ok(Some(Numbers::Epoch(unit)))
    }
}

pub enum Reading {
    Ticks,
    Pattern(String),
    /// Each is absent if no value depends on it.
    Found {
        order: Option<Order>,
        numbers: Option<Numbers>,
    },
}

/// A time on the table's clock, and what had to give way for it.
pub type Instant = (i64, Option<Oddity>);

impl Reading {
    /// What is known before any value has been seen.
    pub fn given(format: Option<&TimeFormat>) -> Self {
        let (order, numbers) = match format {
            Some(TimeFormat::Pattern(pattern)) => return Self::Pattern(pattern.clone()),
            Some(&TimeFormat::Order(order)) => (Some(order), None),
            Some(&TimeFormat::Numbers(numbers)) => (None, Some(numbers)),
            None => (None, None),
        };
        Self::Found { order, numbers }
    }

    #[inline]
    pub fn parse(&self, text: &str) -> Option<Stamp> {
        match self {
            Self::Found { .. } => stamp::parse(text),
            _ if text.len() > MEANINGFUL_BYTES => None,
            Self::Pattern(pattern) => by_pattern(pattern, text).map(Stamp::Civil),
            Self::Ticks => {
                let ticks = Number::parse(text).filter(|number| number.billionths == 0)?;
                // An exponent is read through a float, which is exact only this far.
                let is_exact = ticks.whole.unsigned_abs() < 1 << 53 || !text.contains(['e', 'E']);
                is_exact.then_some(Stamp::Number(ticks))
            }
        }
    }

    /// The time that a cell starts at; with `through`, the first time after all that it names.
    #[inline]
    pub fn place(&self, stamp: Stamp, zone: &TimeZone, through: bool) -> Option<Instant> {
        let civil = match (stamp, self) {
            (Stamp::Civil(civil), _) => civil,
            (Stamp::Instant(time), _) => return Some((time, None)),
            (Stamp::Number(ticks), Self::Ticks) => {
                return Some((ticks.whole.checked_add(i64::from(through))?, None));
            }
            (
                Stamp::Unordered {
                    day_first,
                    month_first,
                },
                Self::Found { order, .. },
            ) => match order {
                Some(Order::DayFirst) => day_first?,
                Some(Order::MonthFirst) => month_first?,
                None => day_first.filter(|_| day_first == month_first)?,
            },
            (Stamp::Number(number), &Self::Found { numbers, .. }) => match numbers? {
                Numbers::Epoch(unit) => {
                    return Some((microseconds(number, unit.nanoseconds)?, None));
                }
                Numbers::Excel => from_excel(number)?,
                Numbers::Dates if number.whole < *LIKELY_YEARS.start() => return None,
                _ => number.as_year().or_else(|| number.as_compact_date())?,
            },
            _ => return None,
        };
        Some(instant(civil, zone, through))
    }
}

/// Completes "read as ...".
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (order, numbers) = match self {
            Self::Ticks => return f.write_str("ticks"),
            Self::Pattern(pattern) => return f.write_str(&quote(pattern)),
            Self::Found { order, numbers } => (order, numbers),
        };
        let order = order.map(|order| match order {
            Order::DayFirst => "day-first dates".into(),
            Order::MonthFirst => "month-first dates".into(),
        });
        let numbers = numbers.map(|numbers| match numbers {
            Numbers::Dates => "year-month-day dates".into(),
            Numbers::Years => "years".into(),
            Numbers::Epoch(unit) => format!("{} since 1970", unit.name),
            Numbers::Excel => "Excel days".into(),
        });
        let parts: Vec<String> = order.into_iter().chain(numbers).collect();
        match parts.is_empty() {
            true => f.write_str("dates"),
            false => f.write_str(&parts.join(" or ")),
        }
    }
}

fn microseconds(number: Number, unit_nanoseconds: i64) -> Option<i64> {
    let billionths = i128::from(number.whole) * BILLION + i128::from(number.billionths);
    let scaled = billionths.checked_mul(unit_nanoseconds.into())?;
    scaled.div_euclid(BILLION * 1000).try_into().ok()
}

/// A fraction of a day is stored as a float and printed short, so it is rounded to the second.
fn from_excel(number: Number) -> Option<Civil> {
    let days = number
        .whole
        .saturating_add(i64::from(number.whole < EXCEL_FIRST_TRUE_DAY));
    let seconds = (i64::from(number.billionths) * 86_400 + 500_000_000) / 1_000_000_000;
    let span = Span::new().try_days(days).ok()?.try_seconds(seconds).ok()?;
    Some(Civil {
        datetime: EXCEL_EPOCH
            .checked_add(span)
            .ok()
            .filter(|_| number.whole > 0)?,
        offset: None,
        span: (seconds == 0).then_some(Unit::Day),
        oddity: None,
    })
}

/// A pattern for a date also reads one with a time of day after it, as from a second column.
fn by_pattern(pattern: &str, text: &str) -> Option<Civil> {
    by_whole_pattern(pattern, text).or_else(|| {
        let (date, clock) = stamp::split_clock(text);
        let day = by_whole_pattern(pattern, date).filter(|day| day.span == Some(Unit::Day));
        day?.at_text(clock?)
    })
}

fn by_whole_pattern(pattern: &str, text: &str) -> Option<Civil> {
    let fields = strtime::parse(pattern, text).ok()?;
    if let Some(timestamp) = fields.timestamp() {
        return Some(Civil {
            datetime: Offset::UTC.to_datetime(timestamp),
            offset: Some(Offset::UTC),
            span: None,
            oddity: None,
        });
    }
    let day = match fields.to_date() {
        Ok(date) => Civil::whole(date.year(), Some(date.month()), Some(date.day())),
        Err(_) if fields.day().or(fields.hour()).is_some() => None,
        Err(_) if fields.day_of_year().is_some() => None,
        Err(_) => Civil::whole(fields.year()?, fields.month(), None),
    };
    let time = fields.hour().map(|_| fields.to_time()).transpose().ok()?;
    let civil = day?.at(time, fields.offset());
    match fields.iana_time_zone() {
        Some(name) => Some(civil.in_zone(&zone::named(name)?)),
        None => Some(civil),
    }
}

#[inline]
fn instant(mut civil: Civil, zone: &TimeZone, through: bool) -> Instant {
    if through && let Some(unit) = civil.span {
        civil.datetime = civil.datetime.saturating_add(match unit {
            Unit::Year => Span::new().years(1),
            Unit::Month => Span::new().months(1),
            _ => Span::new().days(1),
        });
    }
    let Civil {
        datetime,
        offset,
        oddity,
        ..
    } = civil.in_zone(zone);
    let seconds = offset.map_or(0, Offset::seconds);
    (
        from_civil(datetime) - i64::from(seconds) * 1_000_000,
        oddity,
    )
}
