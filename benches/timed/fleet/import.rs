//! The command's import of a day, against SQLite's load and against a larger import.

use anyhow::Result;
use timed::report::{Report, bytes, duration, ratio};

use crate::stock::{Loaded, Stock};

pub fn against_sqlite(stock: &Stock, rows: usize, report: &mut Report) -> Result<()> {
    let ours = stock.fresh_fleet(rows)?;
    row(stock, "retrodb", rows, &ours, (rows, &ours), report)?;
    match stock.sqlite(rows)? {
        Some(theirs) => row(stock, "SQLite", rows, &theirs, (rows, &ours), report),
        None => Ok(()),
    }
}

pub fn huge(stock: &Stock, [rows, huge_rows]: [usize; 2], report: &mut Report) -> Result<()> {
    let (usual, huge) = (stock.fresh_fleet(rows)?, stock.fresh_fleet(huge_rows)?);
    row(stock, "retrodb", rows, &usual, (rows, &usual), report)?;
    row(stock, "retrodb", huge_rows, &huge, (rows, &usual), report)?;
    Ok(std::fs::remove_file(huge.path)?)
}

fn row(
    stock: &Stock,
    side: &str,
    rows: usize,
    loaded: &Loaded,
    (usual_rows, usual): (usize, &Loaded),
    report: &mut Report,
) -> Result<()> {
    let (file, csv) = (
        loaded.path.metadata()?.len() as f64,
        stock.csv(rows)?.metadata()?.len() as f64,
    );
    let each = loaded.cost.seconds / rows as f64;
    report.row(
        "Import",
        [
            ("side", side.to_owned()),
            ("rows", rows.to_string()),
            ("time", loaded.time()),
            ("a row", duration(each)),
            (
                "a row, against the first line",
                ratio(each / (usual.cost.seconds / usual_rows as f64)),
            ),
            ("peak resident", bytes(loaded.cost.peak_bytes)),
            ("file", bytes(file)),
            ("CSV", bytes(csv)),
            ("file against CSV", ratio(file / csv)),
        ],
    );
    Ok(())
}
