//! Finds the key.

use std::collections::HashSet;

use super::chooser::Chooser;
use super::period::PeriodSource;
use crate::formats::error::{Result, bail};
use crate::formats::import::names;

pub enum KeySource {
    Columns {
        columns: Vec<usize>,
        /// Whether it was chosen by a name that proves little.
        is_doubtful: bool,
    },
    /// One key for all rows.
    Text(String),
    /// The file's name and the row's number.
    Number(String),
}

/// `is_one_device` if the format is known to hold the fixes of one thing.
pub fn choose(
    chooser: &mut Chooser,
    flagged: Vec<usize>,
    period: &PeriodSource,
    file_name: &str,
    is_one_device: bool,
) -> Result<KeySource> {
    if let Some(text) = &chooser.options.key_text {
        return Ok(KeySource::Text(text.clone()));
    }
    if !flagged.is_empty() {
        return Ok(KeySource::Columns {
            columns: flagged,
            is_doubtful: false,
        });
    }
    let columns = chooser.columns;
    chooser.sees_nested = chooser.taken.iter().any(|&x| columns[x].parent.is_some());
    let find = |tiers| chooser.find(tiers, "--key", |_, x| chooser.is_filled(x));
    // OwnTracks gives each message an `_id` of its own.
    let is_owntracks = period.start.columns().any(|x| columns[x].name == "tst");
    let sure = match is_owntracks {
        true => ["tid", "topic"]
            .iter()
            .find_map(|name| columns.find(name))
            .map(Ok)
            .or(find(&names::KEY[..3]).transpose())
            .transpose()?,
        false => find(names::KEY)?,
    };
    let (column, is_doubtful) = match sure {
        Some(column) => (
            past_row_numbers(chooser, column, period)?,
            columns[column].parent.is_some(),
        ),
        None if is_one_device || is_owntracks => return Ok(KeySource::Text(file_name.into())),
        None => match find(names::DOUBTFUL_KEY)? {
            Some(column) => (column, true),
            None => return Ok(KeySource::Number(file_name.into())),
        },
    };
    chooser.taken.push(column);
    Ok(KeySource::Columns {
        columns: vec![column],
        is_doubtful,
    })
}

/// An `id` may only number the rows, as that of a feature from GeoPandas does.
fn past_row_numbers(chooser: &mut Chooser, id: usize, period: &PeriodSource) -> Result<usize> {
    let numbers: Option<Vec<u64>> = chooser.values(id).map(|x| x.parse().ok()).collect();
    let numbers =
        numbers.filter(|x| x.is_sorted_by(|a, b| a < b) && chooser.columns[id].name == "id");
    let repeats = |&column: &usize| {
        let mut seen = HashSet::new();
        chooser.values(column).any(|text| !seen.insert(text))
    };
    let are_first = numbers
        .as_ref()
        .is_some_and(|x| x.first().is_some_and(|&first| first <= 1));
    let is_per_row = numbers.is_some() || !period.may_end && !repeats(&id);
    let own = chooser
        .columns
        .find("properties.id")
        .filter(|_| chooser.columns[id].name == "id");
    if let Some(own) = own.filter(|x| are_first || is_per_row && repeats(x)) {
        return Ok(own);
    }
    let Some(numbers) = numbers else {
        return Ok(id);
    };
    let others = chooser
        .all(names::DOUBTFUL_KEY)
        .filter(|&x| x != id && !period.may_end);
    let Some(other) = others.filter(repeats).map(|x| chooser.name(x)).next() else {
        return Ok(id);
    };
    let is_of_features = chooser.columns.find("geometry").is_some() && chooser.columns.are_open;
    if is_of_features && numbers.first() == Some(&0) {
        bail!(
            "\"id\" numbers the features, and {other} repeats; name the key with --key id or --key {other}"
        );
    }
    chooser.remarks.push(format!(
        "\"id\" seems to number the rows; if {other} tells things apart, use --key {other}"
    ));
    Ok(id)
}
