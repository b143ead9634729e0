//! Large tables that change by commits too small for the bulk path, held to the model.
//!
//! A rebuild repairs whatever the updates before it broke. So queries and structural checks run all
//! along the way, and the work counters must show that the dynamic structures did the work.

use fastrand::Rng;
use retrodb::testing::take_work;
use retrodb::{Schema, Space};

use crate::model::{ModelTable, Points, Times, Verdict, Workload, Write, pick, require};
use crate::scratch::{euclidean, ticks};
use crate::seeds::seeded_tests;
use crate::trial::{Scale, Trial};

seeded_tests! {
    clustered_line: from_empty(euclidean(1), Points::Exponential, 32);
    clustered_plane: from_empty(euclidean(2), Points::Exponential, 48);
    one_place: from_empty(euclidean(2), Points::Identical, 24);
    three_dimensions: from_empty(euclidean(3), Points::Mixed, 32);
    five_dimensions: from_empty(euclidean(5), Points::Lattice, 24);
    eight_dimensions: from_empty(euclidean(8), Points::Uniform, 24);
    sphere: from_empty(ticks(Space::Geographic), Points::Mixed, 32);
    keys: from_empty(ticks(Space::Keys), Points::Uniform, 32);
    shifted_three_dimensions: from_empty(euclidean(3).shifted(), Points::Mixed, 16);
    shifted_sphere: from_empty(ticks(Space::Geographic).shifted(), Points::Uniform, 16);
    plane_with_many_alive: many_alive(euclidean(2));
    sphere_with_many_alive: many_alive(ticks(Space::Geographic));
    plane_with_few_alive: few_alive(euclidean(2));
    plane_with_short_lifespans: short_lifespans(euclidean(2));
    keys_with_few_alive: few_alive(ticks(Space::Keys));
}

/// Grows a table from nothing, corrects it, and takes most of it away again.
fn from_empty(mut rng: Rng, schema: Schema, points: Points, commits: usize) -> Verdict {
    let workload = Workload::new(schema, points, Times::Sparse, 30 * commits as u32);
    let mut trial = Trial::new(rng.fork(), Scale::Miniature, vec![workload])?;
    take_work();
    advance(&mut trial, commits / 2, 60, put)?;
    trial.redirect(points, into_one_gap(&mut rng));
    advance(&mut trial, commits / 2, 60, put)?;
    require_dynamic_work(schema, Scale::Miniature, commits)?;

    correct(&mut trial, 30, &mut rng)?;
    advance(&mut trial, commits, 30, Workload::removal)?;
    trial.reopen()
}

/// Long catalogs, in which a query halves cells and passes many blocks.
fn many_alive(mut rng: Rng, schema: Schema) -> Verdict {
    let workload = Workload::new(schema, Points::Uniform, Times::Sparse, 20_000);
    let mut trial = loaded(rng.fork(), Scale::Usual, workload, 30_000)?;
    trial.redirect(Points::Straddling, into_one_gap(&mut rng));
    advance(&mut trial, 16, 400, put)?;
    require_dynamic_work(schema, Scale::Usual, 16)?;
    correct(&mut trial, 200, &mut rng)
}

/// A tall segment tree, whose inner nodes split, and in which nearly every neighbor is dead.
fn few_alive(mut rng: Rng, schema: Schema) -> Verdict {
    let workload = Workload::new(schema, Points::Uniform, Times::Sparse, 200);
    let mut trial = loaded(rng.fork(), Scale::Cramped, workload, 60_000)?;
    let height = trial.checkpoint()?[0].height;
    require!(height >= 3, "the segment tree has only {height} levels");
    trial.redirect(Points::Uniform, into_one_gap(&mut rng));
    advance(&mut trial, 24, 200, put)?;
    require_dynamic_work(schema, Scale::Cramped, 24)?;
    correct(&mut trial, 8, &mut rng)
}

/// Tracks, which the root hands down whole, until removals make some of their lifespans long.
fn short_lifespans(mut rng: Rng, schema: Schema) -> Verdict {
    let workload = Workload::new(schema, Points::Uniform, Times::Sparse, 300);
    let mut trial = loaded(rng.fork(), Scale::Usual, workload, 20_000)?;
    trial.probe(40)?;
    let work = take_work();
    require!(
        work.bridge_crossings == 0,
        "the root has a catalog: {work:?}"
    );
    advance(&mut trial, 8, 200, Workload::removal)?;
    correct(&mut trial, 50, &mut rng)
}

/// A table that was loaded in bulk. The work counters start after that.
fn loaded(rng: Rng, scale: Scale, workload: Workload, puts: usize) -> Verdict<Trial> {
    let mut trial = Trial::new(rng, scale, vec![workload])?;
    trial.commit(puts, put)?;
    trial.probe(20)?;
    take_work();
    Ok(trial)
}

/// Makes writes of every kind, with points unlike those that the index was built for, before and
/// after loading a checkpoint and the log's tail.
fn correct(trial: &mut Trial, writes: usize, rng: &mut Rng) -> Verdict {
    trial.checkpoint()?;
    trial.redirect(Points::Mixed, Times::Sparse);
    advance(trial, 4, writes, Workload::write)?;
    trial.revert(0)?;
    trial.reopen()?;
    trial.redirect(pick(rng, &Points::ALL), pick(rng, &Times::ALL));
    advance(trial, 4, writes, Workload::write)
}

/// Makes `commits` commits of `writes` writes each. Every other stretch of them runs under a
/// snapshot, which must not change; the rest let pages be removed.
fn advance(
    trial: &mut Trial,
    commits: usize,
    writes: usize,
    draw: impl Fn(&mut Workload, &ModelTable, &mut Rng) -> Write,
) -> Verdict {
    for commit in 1..=commits {
        trial.commit(writes, &draw)?;
        if commit % 4 == 0 {
            trial.probe(6)?;
        }
        match commit % 16 {
            4 => trial.hold_snapshot()?,
            8 => trial.release_snapshots()?,
            0 => trial.check_structure()?,
            _ => {}
        }
    }
    trial.check_structure()
}

fn require_dynamic_work(schema: Schema, scale: Scale, commits: usize) -> Verdict {
    let work = take_work();
    for (holds, fault) in [
        (
            work.rebuilds < commits as u64 / 2,
            "most commits were rebuilds",
        ),
        (
            scale == Scale::Usual || work.rebalances > 0,
            "no node was rebalanced",
        ),
        (work.leaf_rewrites > 0, "no change reached a leaf"),
        (
            scale == Scale::Usual || work.evictions > 0,
            "no page was evicted",
        ),
        (work.gveb_jumps > 0, "no GVEB was searched"),
        (
            schema.is_shifted() == (work.shifted_searches > 0),
            "the shifted search did not follow the schema",
        ),
    ] {
        require!(holds, "{fault}: {work:?}");
    }
    Ok(())
}

/// These count from zero, so after sparse times they crowd into one slice.
fn into_one_gap(rng: &mut Rng) -> Times {
    pick(rng, &[Times::Ascending, Times::Descending])
}

fn put(workload: &mut Workload, _: &ModelTable, rng: &mut Rng) -> Write {
    workload.put(rng)
}
