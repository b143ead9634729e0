//! Finds the columns that complete a date: its time of day and its zone.

use super::chooser::Chooser;
use crate::Clock;
use crate::formats::error::{Result, bail};
use crate::formats::import::names::{self, Tier, squash};
use crate::formats::import::record::quote;
use crate::formats::import::stamp::{self, Stamp};
use crate::formats::import::time_column::TimeFormat;
use crate::formats::import::time_source::{TimeSource, clock_digits, push_clock};
use crate::formats::import::zone;

/// Words of a date's name, and what stands in their place in the name of its time of day.
const TWIN_WORDS: [(&str, &str); 5] = [
    ("date", "time"),
    ("date", "hour"),
    ("day", "time"),
    ("datum", "zeit"),
    ("datum", "uhrzeit"),
];
const ZONE_WORDS: Tier = Tier::AnyWord(
    "local lst ldt est edt cst cdt mst mdt pst pdt akst hst cet cest mez mesz eet bst ist jst aest",
);

/// If the column holds times of day, their [digits](TimeSource::digits).
fn clock_form(chooser: &Chooser, column: usize) -> Option<usize> {
    if chooser.clock == Clock::Ticks
        || matches!(chooser.options.time_format, Some(TimeFormat::Numbers(_)))
    {
        return None;
    }
    if chooser.values(column).any(stamp::is_time_of_day) {
        return Some(0);
    }
    let lengths = chooser
        .values(column)
        .filter_map(|x| Some(clock_digits(x)?.0.len()));
    let digits = lengths.max()?.next_multiple_of(2);
    let is_clock = |text: &&str| {
        let mut clock = String::new();
        push_clock(&mut clock, text, digits);
        stamp::is_time_of_day(&clock)
    };
    // Other numbers under 2400 pass in six cases of ten.
    let (good, all) = (
        chooser.values(column).filter(is_clock).count(),
        chooser.values(column).count(),
    );
    (good * 5 > all * 4).then_some(digits)
}

/// Whether the cells could be dates with no time of day, in any spelling.
fn holds_days(chooser: &Chooser, column: usize) -> bool {
    chooser.mostly(column, |text| {
        let date = stamp::without_midnight(text);
        let most = if stamp::is_digits(date) { 8 } else { 40 };
        (5..=most).contains(&date.len()) && !date.contains(':') && date.contains(char::is_numeric)
    })
}

/// Each date with the time of day that is named like it, as `end_date` with `end_time`.
pub fn twins(chooser: &Chooser) -> Vec<[usize; 2]> {
    let short = chooser
        .free()
        .filter(|&x| chooser.columns[x].name.len() < 100);
    let named: Vec<_> = short
        .map(|x| (x, squash(&chooser.columns[x].name)))
        .collect();
    let twin_of = |(date, name): &(usize, String)| {
        let twin_names = TWIN_WORDS
            .iter()
            .filter(|x| name.contains(x.0))
            .map(|x| name.replace(x.0, x.1));
        let mut found = twin_names.filter_map(|twin| Some(named.iter().find(|x| x.1 == twin)?.0));
        let clock = found.find(|&x| clock_form(chooser, x).is_some())?;
        holds_days(chooser, *date).then_some([*date, clock])
    };
    let dates = named
        .iter()
        .filter(|(_, name)| TWIN_WORDS.iter().any(|x| name.contains(x.0)));
    dates.take(100).filter_map(twin_of).collect()
}

/// A date, or its parts, with the time of day in `clock`.
pub fn joined(chooser: &Chooser, date: Vec<usize>, clock: Option<usize>) -> Result<TimeSource> {
    let mut source = TimeSource::new(date);
    let Some(clock) = clock else {
        return Ok(source);
    };
    source.digits = clock_form(chooser, clock).unwrap_or(0);
    source.clock.push(clock);
    if source.digits == 2 {
        if !chooser.fits(names::HOUR, clock) && !is_flagged(chooser) {
            let names = |x: &TimeSource| {
                x.columns()
                    .map(|x| &*chooser.columns[x].name)
                    .collect::<Vec<_>>()
                    .join(",")
            };
            bail!(
                "cannot tell whether {} holds hours; use --time {:?} if so, or else --time {:?}",
                chooser.name(clock),
                names(&source),
                names(&TimeSource::new(source.date.clone()))
            );
        }
        let finer = ["minute min mm minutes", "second sec ss seconds"].into_iter();
        source
            .clock
            .extend(finer.map_while(|names| chooser.named(names)));
    }
    Ok(source)
}

fn is_flagged(chooser: &Chooser) -> bool {
    chooser.options.time.is_some() || chooser.options.from.is_some()
}

/// What a flag names. A time of day is nothing without its date, so that is added.
pub fn flagged(chooser: &Chooser, columns: Vec<usize>) -> Result<TimeSource> {
    let has_pattern = matches!(chooser.options.time_format, Some(TimeFormat::Pattern(_)));
    let is_clock = |column| !has_pattern && clock_form(chooser, column).is_some();
    match *columns {
        [clock]
            if is_clock(clock)
                && names::fits_any(names::TIME_OF_DAY, &chooser.columns[clock].heading) =>
        {
            match chooser.find(names::DATE, "--time", |_, x| holds_days(chooser, x))? {
                Some(date) => joined(chooser, vec![date], Some(clock)),
                None => Ok(TimeSource::new(columns)),
            }
        }
        [date, clock] | [date, clock, _] if holds_days(chooser, date) && is_clock(clock) => {
            let source = TimeSource {
                clock: vec![clock],
                digits: clock_form(chooser, clock).unwrap_or(0),
                ..TimeSource::new(vec![date])
            };
            match columns.get(2) {
                Some(&zone) if chooser.mostly(zone, |x| zone::in_cell(x).is_some()) => {
                    Ok(TimeSource {
                        zone: Some(zone),
                        ..source
                    })
                }
                Some(_) => Ok(TimeSource::new(columns)),
                None => Ok(source),
            }
        }
        _ => Ok(TimeSource::new(columns)),
    }
}

/// A date beside a time of day, or a year beside a month and a day.
pub fn split_time(chooser: &Chooser, twins: &[[usize; 2]]) -> Result<Option<TimeSource>> {
    let holds_times = |_, column| chooser.holds_times(column);
    if chooser
        .find(&names::TIME[..1], "--time", holds_times)?
        .is_some()
    {
        return Ok(None);
    }
    // Under a name such as `travel_time`, only a colon shows a time of day.
    let is_clock =
        |tier: Tier, x| clock_form(chooser, x).is_some_and(|digits| digits == 0 || tier.is_sure());
    let clock = chooser.find(names::TIME_OF_DAY, "--time", is_clock)?;
    let date = match chooser.find(names::DATE, "--time", holds_times)? {
        None => chooser.find(&names::DATE[..1], "--time", |_, x| holds_days(chooser, x))?,
        date => date,
    };
    if let Some(date) = date {
        let clock = twins
            .iter()
            .find(|twin| twin[0] == date)
            .map(|twin| twin[1])
            .or(clock);
        return match (clock, holds_days(chooser, date)) {
            (None, _) => Ok(None),
            (_, true) => joined(chooser, vec![date], clock).map(Some),
            (_, false) => Ok(Some(TimeSource::new(vec![date]))),
        };
    }
    let units = ["year yyyy yr", "month mo", "day dd dy"].into_iter();
    let parts: Vec<_> = units.map_while(|names| chooser.named(names)).collect();
    let has_whole_time = chooser
        .named("time")
        .is_some_and(|x| Some(x) != clock && !twins.iter().any(|twin| twin[1] == x));
    if parts.len() < 2 || has_whole_time {
        return Ok(None);
    }
    joined(chooser, parts, clock).map(Some)
}

fn name_unread_parts(chooser: &mut Chooser, start: &TimeSource) {
    let names: Vec<_> = start.columns().map(|x| &*chooser.columns[x].name).collect();
    let is_year = matches!(*names, [name] if Tier::Whole("year yyyy yr").fits(name));
    for (tier, applies, pattern) in [
        (names::HALF_OF_DAY, !start.is_empty(), ""),
        (names::DAY_OF_YEAR, is_year, " --time-format '%Y %j'"),
    ] {
        let found = chooser.all(&[tier]).next().filter(|_| applies);
        if let Some(column) = found {
            let all = format!("{},{}", names.join(","), chooser.columns[column].name);
            let advice = format!(
                "is not read as part of the time; if it is, use --time {}{pattern}",
                quote(&all)
            );
            chooser.remark([column], &advice);
        }
    }
}

/// Adds a column of zones to the time of a fix, if it can only be meant for that. Names whatever
/// else seems to belong to the time.
pub fn find_zone(chooser: &mut Chooser, start: &mut TimeSource, is_fix: bool) {
    name_unread_parts(chooser, start);
    let (options, mut buffer) = (chooser.options, String::new());
    let mut stamps = |source: &TimeSource| -> Vec<_> {
        let parse = |record| match source.text(record, options, &mut buffer) {
            "" => None,
            text => Some(stamp::parse(text)),
        };
        chooser.sample.iter().filter_map(parse).collect()
    };
    let civil = |stamp: &Option<Stamp>| match (*stamp)? {
        Stamp::Civil(civil) => Some(civil),
        Stamp::Unordered {
            day_first,
            month_first,
        } => day_first.or(month_first),
        Stamp::Number(number) => number.as_compact_date(),
        Stamp::Instant(_) => None,
    };
    let own = stamps(start);
    let local: Vec<_> = own
        .iter()
        .filter_map(civil)
        .filter(|x| x.offset.is_none())
        .collect();
    let headings = || start.columns().map(|x| &chooser.columns[x].heading);
    let says_offset = headings().any(|x| {
        ["UTC+", "UTC-", "GMT+", "GMT-"]
            .iter()
            .any(|sign| x.contains(sign))
    });
    let says_utc = !says_offset && headings().any(|x| Tier::AnyWord("utc gmt z").fits(x));
    let has_clock = local.iter().any(|x| x.span.is_none());
    if chooser.clock == Clock::Ticks || local.is_empty() && options.time_format.is_none() {
        return;
    }

    let mut remarks = Vec::new();
    let time = chooser.columns.quote(start.columns());
    if options.timezone.is_none() && (says_offset || headings().any(|x| ZONE_WORDS.fits(x))) {
        remarks.push(format!(
            "{time} seems not to be in UTC; --timezone names its zone"
        ));
    }
    if !has_clock && start.clock.is_empty() && options.time_format.is_none() {
        let is_clock =
            |&x: &usize| match names::fits_any(names::TIME_OF_DAY, &chooser.columns[x].heading) {
                true => clock_form(chooser, x).is_some(),
                false => chooser.mostly(x, stamp::is_time_of_day),
            };
        let clocks = chooser.free().filter(is_clock);
        remarks.extend(clocks.take(3).map(|x| {
            format!("{} is not read as the time of day of {time}; a flag takes both, as in --time date,time", chooser.name(x))
        }));
    }
    let zones: Vec<_> = chooser.all(names::ZONE).take(3).collect();
    for &column in &zones {
        let zoned = TimeSource {
            zone: Some(column),
            ..start.clone()
        };
        let is_meant = is_fix
            && has_clock
            && local.len() == own.len()
            && zones.len() == 1
            && !says_utc
            && options.timezone.is_none()
            && options.time_format.is_none();
        if is_meant && stamps(&zoned).iter().all(|x| civil(x).is_some()) {
            *start = zoned;
            remarks.clear();
        } else {
            remarks.push(format!(
                "{} is not read as the zone of {time}; --timezone gives one, and a flag takes \
                 a column of names or offsets, as in --time time,zone",
                chooser.name(column)
            ));
        }
    }
    chooser.remarks.extend(remarks);
}
