//! The ways to answer a question, behind one trait, so that all are checked and timed alike.

pub mod brute_force;
pub mod engine;
#[cfg(feature = "peers")]
pub mod globe;
#[cfg(feature = "peers")]
pub mod kd_tree;
#[cfg(feature = "peers")]
pub mod r_tree;
#[cfg(feature = "peers")]
pub mod sqlite;

use std::fmt::Debug;
use std::hint::black_box;

use anyhow::{Result, ensure};

use crate::timing::{race, seconds};

pub trait Side<Q> {
    /// Calls `hit` with the key of each entry in the answer.
    fn answer(&self, question: &Q, hit: impl FnMut(&[u8])) -> Result<()>;
}

/// Answers every question and reads each hit's key. Gives the seconds a question.
pub fn pace<Q>(side: &impl Side<Q>, questions: &[Q]) -> Result<f64> {
    let total = seconds(|| {
        let mut sum = 0_u8;
        for question in questions {
            side.answer(black_box(question), |key| {
                sum = sum.wrapping_add(key[key.len() - 1])
            })?;
        }
        Ok(sum)
    })?;
    Ok(total / questions.len() as f64)
}

/// Fails unless both sides give the same keys for every question, and some question has a hit.
pub fn compare<Q: Debug>(one: &impl Side<Q>, other: &impl Side<Q>, questions: &[Q]) -> Result<()> {
    let mut hits = 0;
    for question in questions {
        let (these, those) = (sorted_keys(one, question)?, sorted_keys(other, question)?);
        ensure!(
            these == those,
            "the sides disagree on {question:?}: {these:?} and {those:?}"
        );
        hits += these.len();
    }
    ensure!(
        hits > 0,
        "no question has a hit, so the comparison shows nothing"
    );
    Ok(())
}

pub fn sorted_keys<Q>(side: &impl Side<Q>, question: &Q) -> Result<Vec<String>> {
    let mut keys = Vec::new();
    side.answer(question, |key| {
        keys.push(String::from_utf8_lossy(key).into_owned())
    })?;
    keys.sort_unstable();
    Ok(keys)
}

/// Compares the answers of two sides, and then gives each one's seconds a question.
pub fn duel<Q: Debug>(
    rounds: usize,
    one: &impl Side<Q>,
    other: &impl Side<Q>,
    questions: &[Q],
) -> Result<[f64; 2]> {
    compare(one, other, questions)?;
    race(
        rounds,
        [&mut || pace(one, questions), &mut || pace(other, questions)],
    )
}

fn squared_distance<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
