//! SQLite: an R*Tree on (x, y, t), which holds only `f32`, joined to a table of exact columns.

use std::path::Path;

use anyhow::{Context, Result, bail};
use rusqlite::{Connection, Params, params};

use super::Side;
use crate::common::{HORIZON, Operation, Record, value};
use crate::questions::{Ask, Question};

// With the default of 1,000 pages, SQLite would fold its log into the file after every large
// commit, which makes those commits half again as slow.
const SETTINGS: &str = "
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA cache_size = -1048576;
    PRAGMA wal_autocheckpoint = 50000;
    PRAGMA temp_store = MEMORY;";

const TABLES: &str = "
    CREATE TABLE lifespans(
        id INTEGER PRIMARY KEY, key BLOB, start INTEGER, stop INTEGER, x REAL, y REAL, value BLOB);
    CREATE VIRTUAL TABLE boxes USING rtree(id, x0, x1, y0, y1, t0, t1);";

// CROSS JOIN makes the planner start from the R*Tree.
const WITHIN: &str = "
    SELECT key FROM boxes CROSS JOIN lifespans USING (id)
    WHERE x0 <= ?1 + ?4 AND x1 >= ?1 - ?4 AND y0 <= ?2 + ?4 AND y1 >= ?2 - ?4
        AND t0 <= ?3 AND t1 >= ?3 AND start <= ?3 AND stop > ?3
        AND (x - ?1) * (x - ?1) + (y - ?2) * (y - ?2) <= ?4 * ?4";

const HOLDING: &str =
    "SELECT id, stop FROM lifespans WHERE key = ? AND start <= ? ORDER BY start DESC LIMIT 1";

pub fn connect(path: &Path) -> Result<Connection> {
    let connection = Connection::open(path)?;
    connection.execute_batch(SETTINGS)?;
    Ok(connection)
}

/// Runs a query, and calls `hit` with the key in each row.
pub fn select_keys(
    connection: &Connection,
    query: &str,
    parameters: impl Params,
    mut hit: impl FnMut(&[u8]),
) -> Result<()> {
    let mut statement = connection.prepare_cached(query)?;
    let mut rows = statement.query(parameters)?;
    while let Some(row) = rows.next()? {
        hit(row.get_ref(0)?.as_blob()?);
    }
    Ok(())
}

pub struct Sqlite(Connection);

impl Sqlite {
    /// One transaction, with the index built after the rows are in.
    pub fn load(path: &Path, records: &[Record<2>]) -> Result<Self> {
        let this = Self(connect(path)?);
        this.transaction(|| {
            this.0.execute_batch(TABLES)?;
            this.insert(records)?;
            Ok(this
                .0
                .execute_batch("CREATE UNIQUE INDEX timelines ON lifespans(key, start)")?)
        })?;
        this.0.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?;
        Ok(this)
    }

    /// Around queries, this spares each one the cost of taking a read lock.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let transaction = self.0.unchecked_transaction()?;
        let result = work()?;
        transaction.commit()?;
        Ok(result)
    }

    /// Runs `work` with a cache of `bytes`, which starts empty.
    pub fn with_cache(&self, bytes: usize, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let kibibytes = bytes.div_ceil(1024);
        self.0.execute_batch(&format!(
            "PRAGMA cache_size = -{kibibytes}; PRAGMA shrink_memory"
        ))?;
        work()?;
        Ok(self.0.execute_batch(SETTINGS)?)
    }

    /// One durable commit of puts, each of which falls inside a lifespan and cuts it short.
    pub fn commit(&self, puts: &[Operation<2>]) -> Result<()> {
        self.transaction(|| {
            let mut holding = self.0.prepare_cached(HOLDING)?;
            let mut trim = self
                .0
                .prepare_cached("UPDATE lifespans SET stop = ? WHERE id = ?")?;
            let mut trim_box = self
                .0
                .prepare_cached("UPDATE boxes SET t1 = ? WHERE id = ?")?;
            for &Operation { key, time, point } in puts {
                let (id, to): (i64, i64) =
                    holding.query_row((key, time), |row| Ok((row.get(0)?, row.get(1)?)))?;
                trim.execute((time, id))?;
                trim_box.execute((time, id))?;
                let point = point.context("only puts are measured")?;
                self.insert(&[Record {
                    key,
                    from: time,
                    to,
                    point,
                }])?;
            }
            Ok(())
        })
    }

    fn insert(&self, records: &[Record<2>]) -> Result<()> {
        let mut row = self
            .0
            .prepare_cached("INSERT INTO lifespans VALUES (NULL, ?, ?, ?, ?, ?, ?)")?;
        let mut extent = self
            .0
            .prepare_cached("INSERT INTO boxes VALUES (?1, ?2, ?2, ?3, ?3, ?4, ?5)")?;
        for &Record {
            key,
            from,
            to,
            point: [x, y],
        } in records
        {
            let id = row.insert(params![key, from, to, x, y, value(from)])?;
            // Boxes stop at the last time queried: endless ones would spoil the tree's splits.
            extent.execute((id, x, y, from, to.min(HORIZON)))?;
        }
        Ok(())
    }

    /// The size of a vacuumed copy, which is written to `path`.
    pub fn vacuumed_bytes(&self, path: &Path) -> Result<u64> {
        self.0.execute("VACUUM INTO ?", [path.to_string_lossy()])?;
        Ok(path.metadata()?.len())
    }
}

impl Side<Question<2>> for Sqlite {
    fn answer(&self, question: &Question<2>, hit: impl FnMut(&[u8])) -> Result<()> {
        let Question {
            center: [x, y],
            time,
            ask: Ask::Within(radius),
        } = *question
        else {
            bail!("SQLite's R*Tree has no nearest-neighbor search");
        };
        select_keys(&self.0, WITHIN, (x, y, time, radius), hit)
    }
}
