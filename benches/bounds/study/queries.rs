//! Work of queries whose output does not grow with the table.

use anyhow::{Result, ensure};
use retrodb::testing::take_work;
use retrodb::{Hit, Space, Table};

use super::figures::Figures;
use super::updates::Scratch;
use crate::common::writing::TABLE;
use crate::common::{Probe, Record, key};

const OUTPUT: usize = 10;
const EPSILON: f64 = 0.1;

impl Figures {
    /// Counts `query`, which gives the size of its output, over `inputs`. Work on empty answers
    /// would show nothing, so most must have some output.
    fn count_each<T>(
        &mut self,
        measure: &'static str,
        inputs: &[T],
        query: impl Fn(&T) -> retrodb::Result<usize>,
    ) -> Result<retrodb::testing::Work> {
        self.count(measure, inputs.len(), || {
            let mut answered = 0;
            for input in inputs {
                answered += usize::from(query(input)? > 0);
            }
            ensure!(2 * answered > inputs.len(), "most answers are empty");
            Ok(())
        })
    }
}

/// Pairs each probe with the distance of the farthest of the nearest [`OUTPUT`] hits of `query`.
fn with_radii<'s>(
    probes: impl Iterator<Item = (Probe<2>, f64)>,
    query: impl Fn(&Probe<2>, f64) -> retrodb::Result<Vec<Hit<'s>>>,
) -> Result<Vec<(Probe<2>, f64)>> {
    let circles = probes.map(|(probe, radius)| {
        let mut distances: Vec<_> = query(&probe, radius)?.iter().map(Hit::distance).collect();
        distances.sort_unstable_by(f64::total_cmp);
        distances.truncate(OUTPUT);
        Ok((probe, distances.last().copied().unwrap_or(radius)))
    });
    circles.collect()
}

pub fn exact(table: Table, probes: &[Probe<2>], window: i64, figures: &mut Figures) -> Result<()> {
    let nearest = |probe: &Probe<2>, count| table.at(probe.time).nearest(probe.center, count);
    let during = |probe: &Probe<2>, radius| {
        table
            .during(probe.time..probe.time + window)
            .within(probe.center, radius)
    };
    let unsized_circles = probes.iter().map(|&probe| (probe, 1.0));
    let circles = with_radii(unsized_circles, |probe, _| nearest(probe, OUTPUT))?;
    // A window holds all that its first moment does, so those radii only have to shrink.
    let window_circles = with_radii(circles.iter().copied(), during)?;

    figures.count_each("`within`, 10 hits", &circles, |(probe, radius)| {
        Ok(table.at(probe.time).within(probe.center, *radius)?.len())
    })?;
    figures.count_each(
        "`within`, 10 hits, epsilon 1",
        &circles,
        |(probe, radius)| {
            Ok(table
                .at(probe.time)
                .epsilon(1.0)
                .within(probe.center, *radius)?
                .len())
        },
    )?;
    figures.count_each("`any_within`", &circles, |(probe, radius)| {
        Ok(table
            .at(probe.time)
            .any_within(probe.center, *radius)?
            .iter()
            .len())
    })?;
    figures.count_each("a window, 10 hits", &window_circles, |(probe, radius)| {
        Ok(during(probe, *radius)?.len())
    })?;
    figures.count_each("`nearest` 1", probes, |probe| Ok(nearest(probe, 1)?.len()))?;
    figures.count_each("`nearest` 10", probes, |probe| {
        Ok(nearest(probe, OUTPUT)?.len())
    })?;
    Ok(())
}

fn approximate_nearest(table: Table, probe: &Probe<2>) -> retrodb::Result<usize> {
    Ok(table
        .at(probe.time)
        .epsilon(EPSILON)
        .nearest(probe.center, 1)?
        .len())
}

pub fn approximate(table: Table, probes: &[Probe<2>], figures: &mut Figures) -> Result<()> {
    let query = |probe: &_| approximate_nearest(table, probe);
    figures.count_each("`nearest` 1, epsilon 0.1", probes, query)?;
    Ok(())
}

pub fn shifted(table: Table, probes: &[Probe<2>], figures: &mut Figures) -> Result<()> {
    let query = |probe: &_| approximate_nearest(table, probe);
    let work = figures.count_each("shifted `nearest` 1, epsilon 0.1", probes, query)?;
    ensure!(
        work.shifted_searches > 0,
        "the shifted orders were not used"
    );
    Ok(())
}

/// The pages that a new handle reads for its first answer, by key and by the index. The keys are
/// spread over the table, since each path has its own number of waiting runs.
pub fn cold(
    scratch: &Scratch,
    records: &[Record<2>],
    probes: &[Probe<2>],
    figures: &mut Figures,
) -> Result<()> {
    for (measure, is_by_key) in [
        ("pages for a first `get`", true),
        ("pages for a first search", false),
    ] {
        take_work();
        for (index, probe) in probes.iter().enumerate() {
            let (snapshot, key) = (
                scratch.cold()?.begin_read()?,
                records[index * records.len() / probes.len()].key,
            );
            let table = snapshot.table(TABLE)?;
            match (is_by_key, table.schema().space()) {
                (true, _) => drop(table.at(probe.time).get(key)?),
                (_, Space::Keys) => drop(table.at(probe.time).successor(key)?),
                _ => drop(approximate_nearest(table, probe)?),
            }
        }
        let pages = take_work().pages;
        ensure!(pages > 0, "{measure} counted none");
        figures
            .work
            .push((measure, pages as f64 / probes.len() as f64));
    }
    Ok(())
}

fn count<T>(entries: impl Iterator<Item = retrodb::Result<T>>) -> retrodb::Result<usize> {
    entries.take(OUTPUT).map(|entry| entry.map(|_| 1)).sum()
}

/// Starts at keys spread over the middle half of the `size` keys, so both directions have output.
pub fn keys(table: Table, size: usize, probes: &[Probe<2>], figures: &mut Figures) -> Result<()> {
    let starts: Vec<_> = (probes.iter().enumerate())
        .map(|(index, probe)| {
            (
                table.at(probe.time),
                key(size / 4 + index * size / 2 / probes.len()),
            )
        })
        .collect();
    figures.count_each("`scan`, 10 entries", &starts, |(moment, start)| {
        count(moment.try_scan(*start..))
    })?;
    figures.count_each(
        "`scan` in reverse, 10 entries",
        &starts,
        |(moment, start)| count(moment.try_scan(..*start).rev()),
    )?;
    figures.count_each("`successor`", &starts, |(moment, start)| {
        Ok(moment.successor(start)?.iter().len())
    })?;
    figures.count_each("`predecessor`", &starts, |(moment, start)| {
        Ok(moment.predecessor(start)?.iter().len())
    })?;
    Ok(())
}
