//! The JSON that the page's scripts read.
//!
//! A time is a string, since JavaScript's numbers hold only 53 bits. Lifespans name their times and
//! values by their places in two lists, so the page compares small integers.

use std::collections::HashMap;
use std::io;

use serde::Serialize;

use super::background::Background;
use super::sample::Sample;
use crate::formats::error::Result;
use crate::formats::plot::subject::Search;
use crate::formats::plot::view::Position;
use crate::formats::text::printable_bytes;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Data<'a> {
    pub remarks: &'a [String],
    pub is_globe: bool,
    pub is_utc: bool,
    pub axes: Vec<&'static str>,
    /// The first and the last time, both included.
    pub period: [String; 2],
    pub opens_at_start: bool,
    /// The range to show on each axis.
    pub home: [[f64; 2]; 2],
    pub ball: Option<Ball>,
    pub background: &'a Background,
    pub all_keys: u64,
    #[serde(flatten)]
    pub columns: Columns<'a>,
}

impl Data<'_> {
    /// JSON that cannot end its `script` element or open a comment in it, as it has no `<`.
    pub fn to_script_text(&self) -> Result<String> {
        let json = serde_json::to_string(self).map_err(io::Error::from)?;
        Ok(json.replace('<', r"\u003c"))
    }
}

#[derive(Serialize)]
pub struct Ball {
    center: Vec<f64>,
    radius: f64,
    outline: Vec<Position>,
    label: String,
}

impl From<Search> for Ball {
    fn from(search: Search) -> Self {
        Self {
            center: search.center,
            // JSON has no infinity.
            radius: search.radius.min(f64::MAX),
            outline: search.outline,
            label: search.label,
        }
    }
}

#[derive(Serialize)]
pub struct Columns<'a> {
    keys: Vec<String>,
    /// The place of the key to select.
    marked: Option<usize>,
    /// Every time at which a lifespan starts or ends, in order.
    times: Vec<String>,
    values: Vec<&'a str>,
    editions: Vec<Edition>,
}

/// The lifespans of one snapshot, by key and then by time.
#[derive(Default, Serialize)]
struct Edition {
    commit: u64,
    /// How many each key has.
    counts: Vec<usize>,
    from: Vec<usize>,
    /// One past the last of the times, if it never ends.
    to: Vec<usize>,
    value: Vec<usize>,
    coordinates: Vec<f64>,
}

impl<'a> Columns<'a> {
    pub fn of(sample: &'a Sample, commits: impl Iterator<Item = u64>) -> Self {
        let mut tracks: Vec<_> = sample.tracks().collect();
        tracks.sort_by_key(|track| &track.key);
        let stays = tracks.iter().flat_map(|track| &track.editions).flatten();
        let ends = stays.flat_map(|stay| [Some(stay.span.from), stay.span.to]);
        let mut times: Vec<_> = ends.flatten().collect();
        times.sort_unstable();
        times.dedup();
        let place_of = |time| times.partition_point(|&other| other < time);

        let (mut values, mut places) = (Vec::new(), HashMap::new());
        let edition = |(index, commit): (usize, u64)| {
            let mut edition = Edition {
                commit,
                ..Edition::default()
            };
            for stays in tracks.iter().map(|track| &track.editions[index]) {
                edition.counts.push(stays.len());
                for stay in stays {
                    edition.from.push(place_of(stay.span.from));
                    edition.to.push(stay.span.to.map_or(times.len(), place_of));
                    edition.coordinates.extend(&stay.point);
                    let place = places.entry(&stay.value).or_insert_with(|| {
                        values.push(&*stay.value.0);
                        values.len() - 1
                    });
                    edition.value.push(*place);
                }
            }
            edition
        };
        let editions = commits.enumerate().map(edition).collect();
        let marked = sample.marked().map(|track| &track.key);
        let names = tracks.iter().map(|track| printable_bytes(&track.key));
        Self {
            keys: names.map(String::from).collect(),
            marked: tracks.iter().position(|track| Some(&track.key) == marked),
            times: times.iter().map(i64::to_string).collect(),
            values,
            editions,
        }
    }
}
