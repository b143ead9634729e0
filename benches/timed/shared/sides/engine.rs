//! retrodb, through its public API.

use std::path::Path;

use anyhow::{Result, ensure};
use retrodb::{Database, Hit, Schema, Snapshot, Table};

use super::Side;
use crate::common::writing::{TABLE, commit, create_table};
use crate::common::{Dataset, HORIZON, Probe, SIDE};
use crate::questions::{Ask, Kind, Question, Series};
use crate::timing::timed;

/// Writes `dataset` to a new file in one commit, checkpoints it, and gives the seconds that took.
pub fn load<const D: usize>(path: &Path, schema: Schema, dataset: &Dataset<D>) -> Result<f64> {
    if path.exists() {
        std::fs::remove_file(path)?;
    }
    let (database, seconds) = timed(|| {
        let database = Database::create(path)?;
        create_table(&database, schema)?;
        commit(&database, dataset.operations())?;
        database.checkpoint()?;
        Ok(database)
    })?;
    database.close()?;
    Ok(seconds)
}

/// A database that has answered its first query.
pub struct Opened {
    pub snapshot: Snapshot,
    pub database: Database,
}

impl Opened {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Database::open(path)?)
    }

    pub fn new(database: Database) -> Result<Self> {
        let snapshot = database.begin_read()?;
        let table = snapshot.table(TABLE)?;
        let moment = table.at(HORIZON / 2);
        match table.schema().space() {
            retrodb::Space::Euclidean(axes) => drop(moment.nearest(vec![SIDE / 2.0; axes], 1)?),
            retrodb::Space::Geographic => drop(moment.nearest([0.0, 0.0], 1)?),
            _ => drop(moment.successor("")?),
        }
        Ok(Self { snapshot, database })
    }

    pub fn engine(&self) -> Result<Engine<'_>> {
        Engine::new(&self.snapshot)
    }
}

#[derive(Clone, Copy)]
pub struct Engine<'s> {
    pub table: Table<'s>,
    epsilon: f64,
}

impl<'s> Engine<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Result<Self> {
        Ok(Self {
            table: snapshot.table(TABLE)?,
            epsilon: 0.0,
        })
    }

    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    pub fn hits<const D: usize>(&self, question: &Question<D>) -> Result<Vec<Hit<'s>>> {
        let moment = self.table.at(question.time).epsilon(self.epsilon);
        Ok(match question.ask {
            Ask::Within(radius) => moment.within(question.center, radius)?,
            Ask::Nearest(count) => moment.nearest(question.center, count)?,
        })
    }

    /// The `within` whose radius just holds the answer to `question`.
    pub fn enclosing<const D: usize>(&self, question: &Question<D>) -> Result<Question<D>> {
        let farthest = self.hits(question)?.last().map_or(1.0, Hit::distance);
        // The margin keeps the sides from disagreeing over how the last distance rounds.
        Ok(Question {
            ask: Ask::Within(farthest * (1.0 + 1e-7)),
            ..*question
        })
    }

    /// One series for each of `kinds`, with radii that suit this side's data.
    pub fn series<const D: usize>(
        &self,
        probes: &[Probe<D>],
        kinds: &[Kind],
    ) -> Result<Vec<Series<D>>> {
        let series = kinds.iter().map(|&kind| {
            let questions = probes.iter().map(|probe| match kind {
                Kind::Within10 => self.enclosing(&Question::nearest(probe, 10)),
                Kind::Within100 => self.enclosing(&Question::nearest(probe, 100)),
                Kind::Nearest1 => Ok(Question::nearest(probe, 1)),
                Kind::Nearest10 => Ok(Question::nearest(probe, 10)),
            });
            Ok(Series {
                kind,
                questions: questions.collect::<Result<_>>()?,
            })
        });
        series.collect()
    }

    /// Fails unless every answer is as close to that of `exact` as this side's epsilon promises.
    pub fn check_against<const D: usize>(
        &self,
        exact: Engine,
        questions: &[Question<D>],
    ) -> Result<()> {
        let slack = (1.0 + self.epsilon) * (1.0 + 1e-12);
        for question in questions {
            let (found, truth) = (self.hits(question)?, exact.hits(question)?);
            let kept = match question.ask {
                Ask::Within(radius) => {
                    let inside = found.iter().filter(|hit| hit.distance() <= radius).count();
                    inside == truth.len()
                        && found.iter().all(|hit| hit.distance() <= radius * slack)
                }
                Ask::Nearest(_) => {
                    let mut pairs = found.iter().zip(&truth);
                    found.len() == truth.len()
                        && pairs.all(|(hit, best)| hit.distance() <= best.distance() * slack)
                }
            };
            ensure!(kept, "epsilon {} is exceeded on {question:?}", self.epsilon);
        }
        Ok(())
    }
}

impl<const D: usize> Side<Question<D>> for Engine<'_> {
    fn answer(&self, question: &Question<D>, mut hit: impl FnMut(&[u8])) -> Result<()> {
        self.hits(question)?
            .iter()
            .for_each(|found| hit(found.key()));
        Ok(())
    }
}
