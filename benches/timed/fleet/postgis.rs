//! The fleet in PostGIS, through `psql`, on a server that whoever runs the benchmark has started.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

/// Names a database that the benchmark may fill, as `psql --dbname` takes it.
const VARIABLE: &str = "RETRODB_POSTGIS";

const LOAD: &str = "
    CREATE TABLE FIXES AS
        SELECT mmsi, tsrange(stamp, least(stamp + '1h', lead(stamp) OVER track)) AS during,
            st_point(lon, lat, 4326)::geography AS place, sog, cog, heading, name, kind, status, length
        FROM rows WINDOW track AS (PARTITION BY mmsi ORDER BY stamp);
    CREATE INDEX ON FIXES USING gist (place, during);
    ANALYZE FIXES;";

const JOIN: &str = "
    SELECT id, nearest.distance, nearest.* FROM events, LATERAL (
        SELECT place <-> st_point(events.lon, events.lat, 4326)::geography AS distance, *
        FROM FIXES WHERE during @> events.stamp ORDER BY 1 LIMIT 1
    ) AS nearest";

pub struct Postgis {
    database: String,
    table: String,
}

impl Postgis {
    /// Loads a day of `rows` unless an earlier run has. `None` where no server is named.
    pub fn with_fleet(rows: usize, csv: &Path) -> Result<Option<Self>> {
        let Ok(database) = std::env::var(VARIABLE) else {
            eprintln!("SKIPPED: the comparison with PostGIS, since {VARIABLE} names no database");
            return Ok(None);
        };
        let this = Self {
            database,
            table: format!("retrodb_fleet_{rows}"),
        };
        if this.run(&["SELECT to_regclass('FIXES') IS NULL"])?.trim() == "t" {
            eprintln!("loading {} into PostGIS", csv.display());
            this.run(&[
                "CREATE EXTENSION IF NOT EXISTS postgis; SET work_mem = '1GB'; SET maintenance_work_mem = '2GB'",
                "CREATE TEMP TABLE rows (mmsi integer, stamp timestamp, lat float8, lon float8, sog real, cog real,
                    heading integer, name text, kind integer, status integer, length integer)",
                &format!("\\copy rows FROM '{}' CSV HEADER", csv.display()),
                LOAD,
            ])?;
        }
        Ok(Some(this))
    }

    /// Runs statements in one connection, and gives their rows as CSV.
    fn run(&self, statements: &[&str]) -> Result<String> {
        let mut psql = Command::new("psql");
        psql.args([
            "-qXt",
            "--csv",
            "-v",
            "ON_ERROR_STOP=1",
            "--dbname",
            &self.database,
        ]);
        for statement in statements {
            psql.arg("-c").arg(statement.replace("FIXES", &self.table));
        }
        let output = psql.stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "psql failed");
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Joins a file of events, with a connection for each core. Gives each one's id and distance.
    pub fn join(&self, events: &Path) -> Result<Vec<(usize, f64)>> {
        let cores = std::thread::available_parallelism()?.get();
        let share = |core: usize| {
            self.run(&[
                "SET jit = off; CREATE TEMP TABLE events (id integer, lon float8, lat float8, stamp timestamp)",
                &format!("\\copy events FROM '{}' CSV HEADER WHERE id % {cores} = {core}", events.display()),
                JOIN,
            ])
        };
        let outputs = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..cores)
                .map(|core| scope.spawn(move || share(core)))
                .collect();
            let outputs = threads.into_iter().map(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            outputs.collect::<Result<String>>()
        })?;
        let read = |line: &str| {
            let mut cells = line.split(',');
            Ok((
                cells.next().unwrap_or_default().parse()?,
                cells.next().unwrap_or_default().parse()?,
            ))
        };
        outputs.lines().map(read).collect()
    }
}
