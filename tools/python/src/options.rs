//! The keyword arguments of `load` and `join`, which are the flags of the command.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use retrodb::formats::import::Import;
use retrodb::formats::schema_text::parse_clock;

use crate::arguments::{Given, conditions, text, texts};
use crate::errors::{Result, refused};
use crate::times;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Load,
    Join,
}

pub fn import<'a>(options: Option<&Bound<'_, PyDict>>, purpose: Purpose) -> Result<Import<'a>> {
    let mut import = Import::new();
    for (name, given) in options.into_iter().flatten() {
        if !given.is_none() {
            import = set(import, &text(&name)?, &given, purpose)?;
        }
    }
    Ok(import)
}

fn set<'a>(
    import: Import<'a>,
    name: &str,
    given: &Given<'_>,
    purpose: Purpose,
) -> Result<Import<'a>> {
    let columns = || texts(given).map(|columns| columns.join(","));
    Ok(match name {
        "lon" => import.lon(&text(given)?),
        "lat" => import.lat(&text(given)?),
        "coords" => import.coords(&columns()?),
        "time" => import.time(&text(given)?),
        "at" => import.at(&times::text(given)?),
        "time_format" => import.time_format(&text(given)?)?,
        "timezone" => import.timezone(&text(given)?)?,
        "encoding" => import.encoding(&text(given)?)?,
        "missing" => (texts(given)?.iter()).fold(import, |import, text| import.missing(text)),
        "skip_bad" => import.skip_bad(given.is_truthy()?),
        _ if purpose == Purpose::Join => {
            return Err(refused(format!("join() has no option {name:?}")));
        }
        "key" => import.key(&columns()?),
        "key_text" => import.key_text(&text(given)?),
        "from_" | "from" => import.from(&text(given)?),
        "to" => import.to(&text(given)?),
        "hold" => import.hold(&length(given)?)?,
        "inclusive_end" => import.inclusive_end(given.is_truthy()?),
        "clock" => import.clock(parse_clock(&text(given)?)?),
        "where" => conditions(given)?
            .into_iter()
            .fold(import, Import::matching),
        "replace" => import.replace(given.is_truthy()?),
        "strict" => import.strict(given.is_truthy()?),
        "note" => import.note(&text(given)?),
        _ => return Err(refused(format!("load() has no option {name:?}"))),
    })
}

/// A `timedelta` as the command would take it; anything else as it prints.
fn length(given: &Given<'_>) -> Result<String> {
    let timedelta = given.py().import("datetime")?.getattr("timedelta")?;
    if given.is_instance(&timedelta)? {
        return Ok(format!(
            "{}us",
            given.floor_div(timedelta.getattr("resolution")?)?
        ));
    }
    Ok(given.str()?.to_string())
}
