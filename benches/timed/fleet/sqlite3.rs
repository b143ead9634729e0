//! The `sqlite3` command on the fleet: an R*Tree of place and time, joined to exact columns.

use std::path::Path;
use std::process::Command;

use timed::common::Probe;
use timed::sides::brute_force::EARTH_RADIUS;

// Without a journal, the load does less than retrodb's, which is atomic.
const PREPARE: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA cache_size = -1048576;
    CREATE TEMP TABLE rows(
        mmsi INTEGER, stamp TEXT, lat REAL, lon REAL, sog REAL, cog REAL, heading INTEGER,
        name TEXT, kind INTEGER, status INTEGER, length INTEGER);";

// The R*Tree holds only `f32`, so it counts time in hours from the first fix.
const INDEX: &str = "
    CREATE TABLE fixes AS
        SELECT mmsi, start, min(start + 3600, lead(start, 1, start + 3600) OVER track) AS stop,
            lon, lat, sog, cog, heading, name, kind, status, length
        FROM (SELECT *, unixepoch(stamp) AS start FROM rows)
        WINDOW track AS (PARTITION BY mmsi ORDER BY start);
    CREATE UNIQUE INDEX timelines ON fixes(mmsi, start);
    CREATE VIRTUAL TABLE boxes USING rtree(id, west, east, south, north, first, last);
    INSERT INTO boxes
        SELECT rowid, lon, lon, lat, lat, (start - ORIGIN) / 3600.0, (stop - ORIGIN) / 3600.0
        FROM fixes;";
const ORIGIN_SECONDS: i64 = crate::traffic::FIRST_DAY / 1_000_000;

pub fn is_installed() -> bool {
    Command::new("sqlite3").arg("-version").output().is_ok()
}

fn sqlite3(file: &Path) -> Command {
    let mut command = Command::new("sqlite3");
    command.args(["-bail", "-json"]).arg(file);
    command
}

pub fn load(file: &Path, csv: &Path) -> Command {
    let import = format!(".import --csv --skip 1 --schema temp {csv:?} rows");
    let mut command = sqlite3(file);
    command.args([
        PREPARE,
        &import,
        &INDEX.replace("ORIGIN", &ORIGIN_SECONDS.to_string()),
    ]);
    command
}

/// Prints whole rows as JSON, as retrodb does, with the key under the same name.
pub fn within(file: &Path, probe: &Probe<2>, radius: f64) -> Command {
    let ([lon, lat], second) = (probe.center, probe.time as f64 / 1e6);
    let hour = (second - ORIGIN_SECONDS as f64) / 3600.0;
    let angle = radius / EARTH_RADIUS;
    let height = angle.to_degrees();
    // A circle that holds a pole has no arc sine, and spans every longitude.
    let width = (angle.sin() / lat.to_radians().cos())
        .asin()
        .to_degrees()
        .min(360.0);
    let mut command = sqlite3(file);
    command.arg(format!(
        "SELECT CAST(mmsi AS TEXT) AS key, fixes.* FROM boxes CROSS JOIN fixes ON fixes.rowid = id
        WHERE west <= {lon} + {width} AND east >= {lon} - {width}
            AND south <= {lat} + {height} AND north >= {lat} - {height}
            AND first <= {hour} AND last >= {hour} AND start <= {second} AND stop > {second}
            AND 2 * asin(sqrt(pow(sin(radians(lat - {lat}) / 2), 2)
                + cos(radians(lat)) * cos(radians({lat})) * pow(sin(radians(lon - {lon}) / 2), 2)))
                <= {angle}"
    ));
    command
}
