//! Cuts a line whose columns are set apart by spaces, as weather services and SQL shells write them.

use std::ops::Range;

use super::split::Row;
use crate::formats::import::limits::MAX_COLUMNS;
use crate::formats::import::record::is_datum;
use crate::formats::import::stamp;

type Word = (Range<usize>, bool);

/// The runs of a line between spaces, each with whether it is in quotes.
pub fn words(row: &Row) -> Vec<Word> {
    let (line, mut words) = (row.span(0), Vec::new());
    let mut at = line.start;
    while let Some(length) = row.text[at..line.end].find(|x| x != ' ' && x != '\t')
        && words.len() <= MAX_COLUMNS
    {
        let start = at + length;
        let rest = &row.text[start..line.end];
        let length = rest.find([' ', '\t']).unwrap_or(rest.len());
        let quoted = rest
            .strip_prefix('"')
            .and_then(|inner| inner.split_once('"'));
        at = match quoted.filter(|(_, after)| after.is_empty() || after.starts_with([' ', '\t'])) {
            Some((inner, _)) => {
                words
                    .push_mut((start + 1..start + 1 + inner.len(), true))
                    .0
                    .end
                    + 1
            }
            None => words.push_mut((start..start + length, false)).0.end,
        };
    }
    words
}

/// Cuts at the gaps of the `rule` under the header, if the line has spaces in all of them.
pub fn by_rule(row: &Row, rule: &[Word]) -> Option<Vec<Word>> {
    let line = &row.text[..row.cells.first()?.0.end];
    let mut characters = line.char_indices().enumerate();
    let (mut cells, mut start) = (Vec::new(), 0);
    for (dashes, _) in rule.get(1..)? {
        let gap = characters.find(|(position, _)| position + 1 == dashes.start);
        let stop = match gap {
            Some((_, (offset, ' '))) => offset,
            Some(_) => return None,
            None => line.len(),
        };
        cells.push((start..stop, false));
        start = stop;
    }
    cells.push((start..line.len(), false));
    Some(cells)
}

/// Makes `width` cells of a line that keeps to no positions. Names may have spaces in them, so
/// the numbers come first, and then wide gaps part the names or else the last takes the rest.
/// A line with too few words cannot be read: nothing shows which cell is blank.
pub fn by_words(row: &Row, width: usize) -> Option<Vec<Word>> {
    let text = |word: &Word| &row.text[word.0.clone()];
    let mut words = words(row);
    let mut surplus = words.len().saturating_sub(width);
    words.dedup_by(|time, date| {
        let is_one = surplus > 0
            && stamp::is_time_of_day(text(time))
            && text(date).len() >= 8
            && is_datum(text(date));
        if is_one {
            (date.0.end, surplus) = (time.0.end, surplus - 1);
        }
        is_one
    });

    let numbers = words.iter().take_while(|word| is_datum(text(word))).count();
    let mut groups = words[numbers..].to_vec();
    groups.dedup_by(|later, group| {
        let is_one = later.0.start == group.0.end + 1 && row.text.as_bytes()[group.0.end] == b' ';
        if is_one {
            group.0.end = later.0.end;
        }
        is_one
    });
    let are_names = groups.len() > 1 && !groups.iter().any(|group| is_datum(text(group)));
    let found = numbers + groups.len();
    if found == width
        || found < width && are_names && !words[numbers..].iter().any(|x| is_datum(text(x)))
    {
        words.splice(numbers.., groups);
    } else if words.len() > width && !is_datum(text(&words[width - 1])) && !words[width - 1].1 {
        words[width - 1].0.end = row.span(0).end;
        words.truncate(width);
    } else if words.len() < width {
        return None;
    }
    Some(words)
}

/// The words of a header, which may be written as a comment.
pub fn header_words(row: &Row) -> Vec<Word> {
    let mut words = words(row);
    words.retain(|(span, _)| span.start != row.span(0).start || &row.text[span.clone()] != "#");
    words
}
