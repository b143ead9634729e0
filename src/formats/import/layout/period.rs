//! Finds the columns of the start and the end.

use jiff::tz::TimeZone;

use super::chooser::Chooser;
use super::clock;
use crate::Clock;
use crate::formats::error::{Result, bail};
use crate::formats::import::names::{self, Tier};
use crate::formats::import::stamp;
use crate::formats::import::time_column::{Order, Survey, TimeFormat};
use crate::formats::import::time_source::TimeSource;

/// How many rows show whether a column holds later times.
const COMPARED_ROWS: usize = 200;

pub struct PeriodSource {
    /// Empty if `--at` gives the start.
    pub start: TimeSource,
    pub end: TimeSource,
    /// Whether the start is that of a lifespan, which an end column may close, and not of a fix.
    pub may_end: bool,
}

/// Takes the columns that `--from`, `--to` and `--time` name.
pub fn choose(chooser: &mut Chooser, [from, to, time]: &[Vec<usize>; 3]) -> Result<PeriodSource> {
    let options = chooser.options;
    // A time of day goes with its date, and is no candidate of its own.
    let (twins, taken) = (clock::twins(chooser), chooser.taken.len());
    chooser.taken.extend(twins.iter().map(|twin| twin[1]));
    let (mut start, is_lifespan) = if options.at.is_some() || !from.is_empty() {
        (clock::flagged(chooser, from.clone())?, true)
    } else if !time.is_empty() {
        (clock::flagged(chooser, time.clone())?, false)
    } else {
        find_start(chooser, &twins, !to.is_empty())?
    };
    chooser.taken.extend(start.columns());

    let may_end = is_lifespan && options.hold.is_none();
    let mut end = clock::flagged(chooser, to.clone())?;
    if may_end && end.is_empty() {
        let lesser = || chooser.find(names::LESSER_END, "--to", |_, x| chooser.holds_times(x));
        // Two such names are no reason to refuse: they are both named below.
        if let Some(column) = find_end(chooser, true)?.or_else(|| lesser().ok().flatten()) {
            end = with_twin(chooser, &twins, column)?;
        }
    }
    if options.inclusive_end && end.is_empty() {
        bail!("--inclusive-end needs a column of ends; name it with --to COL");
    }
    chooser.taken.truncate(taken);
    chooser.taken.extend(start.columns().chain(end.columns()));
    (start.may_lack_clock, end.may_lack_clock) = (may_end, true);
    clock::find_zone(chooser, &mut start, !is_lifespan);
    chooser.taken.extend(start.zone);
    let is_standard = |x: usize| {
        chooser
            .columns
            .standard
            .contains(&&*chooser.columns[x].name)
    };
    if end.is_empty()
        && options.hold.is_none()
        && options.time.is_none()
        && !start.columns().any(is_standard)
    {
        name_later_times(chooser, &start);
    }
    if may_end && end.is_empty() {
        // Later rows may have ends where the first have none.
        let zeros = |&x: &usize| chooser.values(x).all(|text| text == "0");
        let blank = chooser.all(&names::END[..3]).find(zeros);
        chooser.remark(
            blank,
            "is not read as the end; if it is, name it with --to, and add --missing 0",
        );
    }
    Ok(PeriodSource {
        start,
        end,
        may_end,
    })
}

fn with_twin(chooser: &Chooser, twins: &[[usize; 2]], column: usize) -> Result<TimeSource> {
    let twin = twins.iter().find(|twin| twin[0] == column);
    clock::joined(chooser, vec![column], twin.map(|twin| twin[1]))
}

/// The start, and whether it starts a lifespan.
fn find_start(
    chooser: &Chooser,
    twins: &[[usize; 2]],
    has_end: bool,
) -> Result<(TimeSource, bool)> {
    let found = |column, is_lifespan| Ok((with_twin(chooser, twins, column)?, is_lifespan));
    let holds_times = |_, column| chooser.holds_times(column);
    if chooser.columns.standard.contains(&"time")
        && let Some(time) = chooser
            .columns
            .find("time")
            .filter(|&x| chooser.is_filled(x))
    {
        return found(time, has_end);
    }
    let from = chooser.find(names::START, "--from", holds_times)?;
    let has_end = has_end || find_end(chooser, from.is_some())?.is_some();
    if let Some(from) = from.filter(|_| has_end) {
        return found(from, true);
    }
    if let Some(parts) = clock::split_time(chooser, twins)? {
        return Ok((parts, has_end));
    }
    let lesser = |tiers| chooser.find(tiers, "--from", holds_times).ok().flatten();
    let lesser_from = lesser(names::LESSER_START);
    let from = from.or(lesser_from.filter(|_| has_end || lesser(names::LESSER_END).is_some()));
    // Beside a start, a time is the better choice only if its name is sure.
    let beats_from = |tier: Tier, x| (from.is_none() || tier.is_sure()) && chooser.holds_times(x);
    // Where no value looks right, a sure name still leads to the message about the values.
    let by_name = |tiers, flag| chooser.find(tiers, flag, |tier, _| tier.is_sure());
    match (
        chooser.find(names::TIME, "--time", beats_from)?,
        from.or(lesser_from),
    ) {
        (Some(time), _) => found(time, has_end),
        (_, Some(from)) => found(from, true),
        _ => match (
            by_name(names::TIME, "--time")?,
            by_name(names::START, "--from")?,
        ) {
            (Some(time), _) => found(time, has_end),
            (_, Some(from)) => found(from, true),
            _ => bail!(
                "cannot tell which column holds the time; name it with --time COL or \
                 --from COL [--to COL], or start every row at one time with --at T"
            ),
        },
    }
}

/// A name that is not sure counts only `beside_start`.
fn find_end(chooser: &Chooser, beside_start: bool) -> Result<Option<usize>> {
    // An end whose values are all wrong must be refused, not passed over. But `to` may be a
    // place, and `closed` a yes or no.
    let could_be_time =
        |text: &str| text.len() > 1 && text.trim_start_matches('-').starts_with(char::is_numeric);
    let is_open = |column| chooser.values(column).all(stamp::is_open_end);
    let found = chooser.find(names::END, "--to", |tier, column| {
        if tier.is_sure() {
            is_open(column)
                || chooser.values(column).any(could_be_time)
                || chooser.holds_times(column)
        } else {
            beside_start && chooser.holds_times(column)
        }
    })?;
    match found {
        // The first rows may all be alive, so a blank column counts too.
        None if beside_start => match chooser.find(names::END, "--to", |_, x| is_open(x))? {
            None => Ok(chooser
                .find(names::LESSER_END, "--to", |_, x| is_open(x))
                .ok()
                .flatten()),
            found => Ok(found),
        },
        _ => Ok(found),
    }
}

/// Names the unused columns that could be the end, whatever they are called.
fn name_later_times(chooser: &mut Chooser, start: &TimeSource) {
    if chooser.clock == Clock::Ticks || start.is_empty() {
        return;
    }
    let could_end = |&column: &usize| chooser.holds_times(column);
    let is_later = |&column: &usize| {
        let rows = chooser
            .sample
            .iter()
            .filter(|row| chooser.is_time(row.text(column)));
        let rows: Vec<_> = rows.take(COMPARED_ROWS).collect();
        let [starts, ends] = [start, &TimeSource::new(vec![column])].map(|source| {
            let text = |row| {
                source
                    .text(row, chooser.options, &mut String::new())
                    .to_owned()
            };
            read_all(chooser, rows.iter().copied().map(text).collect())
        });
        let pairs = starts
            .into_iter()
            .zip(ends)
            .filter_map(|(start, end)| Some(end?.cmp(&start?)));
        pairs.map(|order| order as i64).sum::<i64>() > 0
    };
    let later: Vec<_> = chooser
        .free()
        .filter(could_end)
        .filter(is_later)
        .take(10)
        .collect();
    let first = chooser.columns.quote(start.columns());
    for name in later
        .into_iter()
        .map(|x| chooser.name(x))
        .collect::<Vec<_>>()
    {
        chooser.remarks.push(format!(
            "{name} holds times after {first} and ends no row; if it should, use --to {name}"
        ));
    }
}

/// The times of a few cells, as far as they alone can be read.
fn read_all(chooser: &Chooser, texts: Vec<String>) -> Vec<Option<i64>> {
    let mut survey = Survey::default();
    for (text, stamp) in texts.iter().filter_map(|x| Some((x, stamp::parse(x)?))) {
        survey.add(0, text, stamp);
    }
    let decide = |format| survey.decide(&survey, format);
    let any_order = TimeFormat::Order(Order::DayFirst);
    let reading = decide(chooser.options.time_format.as_ref())
        .or_else(|_| decide(Some(&any_order)))
        .ok();
    let read = |text: &String| {
        let reading = reading.as_ref()?;
        Some(
            reading
                .place(reading.parse(text)?, &TimeZone::UTC, false)?
                .0,
        )
    };
    texts.iter().map(read).collect()
}
