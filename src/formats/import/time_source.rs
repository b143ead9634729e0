//! The columns that together give one time.

use super::options::Options;
use super::record::{MEANINGFUL_BYTES, Record};
use super::stamp;

#[derive(Clone, Default)]
pub struct TimeSource {
    /// A whole time, a date, or its parts. Their cells are joined with spaces.
    pub date: Vec<usize>,
    /// A time of day, or an hour with perhaps a minute and a second.
    pub clock: Vec<usize>,
    /// How many digits a time of day with no colon has, before a spreadsheet drops its zeros.
    pub digits: usize,
    pub zone: Option<usize>,
    /// Whether a date with a blank time of day stands for its midnight.
    pub may_lack_clock: bool,
}

impl TimeSource {
    pub fn new(date: Vec<usize>) -> Self {
        Self {
            date,
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.date.is_empty()
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        (self.date.iter().chain(&self.clock).chain(&self.zone)).copied()
    }

    /// The time as one text, which is empty if the row has none.
    #[inline]
    pub fn text<'a>(
        &self,
        record: &'a Record,
        options: &Options,
        buffer: &'a mut String,
    ) -> &'a str {
        let Some(&first) = self.date.first() else {
            return "";
        };
        let text = record.text(first);
        if options.is_missing(text) {
            return "";
        }
        let is_whole = self.date.len() == 1 && self.clock.is_empty() && self.zone.is_none();
        if is_whole || stamp::is_open_end(text) {
            return text;
        }
        buffer.clear();
        self.join(record, options, buffer).map_or("", |()| buffer)
    }

    fn join(&self, record: &Record, options: &Options, text: &mut String) -> Option<()> {
        let cell = |column| {
            let cell = Some(record.text(column)).filter(|cell| !options.is_missing(cell))?;
            Some(&cell[..cell.floor_char_boundary(2 * MEANINGFUL_BYTES)])
        };
        for &column in &self.date {
            text.push_str(match self.clock.is_empty() {
                true => cell(column)?,
                false => stamp::without_midnight(cell(column)?),
            });
            text.push(' ');
        }
        match *self.clock {
            [] => {}
            [first, ..] if self.may_lack_clock && cell(first).is_none() => {}
            [only] => push_clock(text, cell(only)?, self.digits),
            ref parts => {
                for &part in parts {
                    text.push_str(cell(part)?);
                    text.push(':');
                }
                text.pop();
            }
        }
        text.truncate(text.trim_end().len());
        if let Some(zone) = self.zone {
            text.push(' ');
            // A blank zone must not pass for UTC.
            text.push_str(cell(zone).unwrap_or("(no zone)"));
        }
        Some(())
    }
}

/// The digits of a time of day with no colon, as in `0600`, `600Z` or `060000.25`, and the rest.
pub fn clock_digits(text: &str) -> Option<(&str, &str)> {
    let rest = text.trim_start_matches(|x: char| x.is_ascii_digit());
    let digits = &text[..text.len() - rest.len()];
    let is_tail = ["", "Z", "z", " UTC"].contains(&rest)
        || rest.strip_prefix('.').is_some_and(stamp::is_digits);
    (is_tail && (1..=6).contains(&digits.len())).then_some((digits, rest))
}

pub fn push_clock(text: &mut String, cell: &str, width: usize) {
    let Some((digits, rest)) = clock_digits(cell).filter(|(digits, _)| digits.len() <= width)
    else {
        return text.push_str(cell);
    };
    let padded = std::iter::repeat_n('0', width - digits.len()).chain(digits.chars());
    for (index, digit) in padded.enumerate() {
        if index > 0 && index % 2 == 0 {
            text.push(':');
        }
        text.push(digit);
    }
    if width == 2 {
        text.push_str(":00");
    }
    text.push_str(rest);
}
