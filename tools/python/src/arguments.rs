//! Python's values as the library's. One that does not fit is an `InputError` that shows it.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyString};
use retrodb::formats::Condition;
use retrodb::formats::radius::Radius;
use retrodb::formats::sieve::Sieve;
use retrodb::formats::text::{quoted, shorten};
use retrodb::{Area, Error, Space};

use crate::errors::{NotFoundError, Raised, Result, refused, warn};

pub type Given<'py> = Bound<'py, PyAny>;

pub fn unfit(given: &Given<'_>, wanted: &str) -> Raised {
    let shown = given.repr().map_or(String::new(), |text| text.to_string());
    refused(format!("{} is not {wanted}", shorten(&shown, 80)))
}

pub fn text(given: &Given<'_>) -> Result<String> {
    given.extract().map_err(|_| unfit(given, "a string"))
}

/// One string, or several.
pub fn texts(given: &Given<'_>) -> Result<Vec<String>> {
    (given
        .extract()
        .map(|one| vec![one])
        .or_else(|_| given.extract()))
    .map_err(|_| unfit(given, "a string or a list of strings"))
}

pub fn bytes(given: &Given<'_>) -> Result<Vec<u8>> {
    if let Ok(bytes) = given.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().into());
    }
    if let Ok(bytes) = given.cast::<PyByteArray>() {
        return Ok(bytes.to_vec());
    }
    (given.extract().map(String::into_bytes)).map_err(|_| unfit(given, "a string or bytes"))
}

/// An integer is its digits, as a load makes it.
pub fn key(given: &Given<'_>) -> Result<Vec<u8>> {
    match given.extract::<i128>() {
        Ok(number) if !given.is_instance_of::<PyBool>() => Ok(number.to_string().into_bytes()),
        _ => bytes(given),
    }
}

pub fn count<T: TryFrom<i128>>(number: i128, name: &str) -> Result<T> {
    T::try_from(number).map_err(|_| refused(format!("{name} cannot be {number}")))
}

pub fn path(given: &Given<'_>) -> Result<PathBuf> {
    given.extract().map_err(|_| unfit(given, "a path"))
}

pub fn point(given: &Given<'_>) -> Result<Vec<f64>> {
    let read = || -> PyResult<_> {
        let coordinates = match given.getattr_opt("__geo_interface__")? {
            Some(geometry) => geometry.get_item("coordinates")?,
            None => given.clone(),
        };
        (coordinates.try_iter()?).map(|x| x?.extract()).collect()
    };
    (read().ok().filter(|_| !given.is_instance_of::<PyBytes>()))
        .ok_or_else(|| unfit(given, "a point: give numbers, such as (13.4, 52.5)"))
}

pub fn radius(given: &Given<'_>, space: Space) -> Result<f64> {
    match given.extract::<String>() {
        Ok(text) => Ok(text.parse::<Radius>().map_err(refused)?.length(space)?),
        Err(_) => given.extract().map_err(|_| unfit(given, "a radius")),
    }
}

/// WKT or GeoJSON, as text, in a file, or as an object.
pub fn area(given: &Given<'_>) -> Result<Area> {
    if given.is_instance_of::<PyString>() && text(given)?.contains(['(', '{']) {
        return Ok(text(given)?.parse()?);
    }
    if let Ok(path) = path(given) {
        let unread = |cause| {
            refused(format!(
                "cannot read the area in {}: {cause}",
                path.display()
            ))
        };
        return Ok(String::from_utf8_lossy(&std::fs::read(&path).map_err(unread)?).parse()?);
    }
    let geometry = given.getattr_opt("__geo_interface__")?;
    let json = given.py().import("json")?;
    let spelled = json.call_method1("dumps", (geometry.as_ref().unwrap_or(given),));
    Ok(text(&spelled.map_err(|_| unfit(given, "an area"))?)?.parse()?)
}

pub fn conditions(given: &Given<'_>) -> Result<Vec<Condition>> {
    let parse = |text: &String| {
        (text.parse()).map_err(|cause| refused(format!("{text:?} is not a condition: {cause}")))
    };
    texts(given)?.iter().map(parse).collect()
}

/// Runs a query with a `where`, and then warns of each member that no value had.
pub fn sifting<T>(
    py: Python<'_>,
    given: Option<&Given<'_>>,
    query: impl FnOnce(&Sieve) -> Result<T>,
) -> Result<T> {
    let sieve = Sieve::new(given.map(conditions).transpose()?.unwrap_or_default());
    let answer = query(&sieve)?;
    for member in sieve.unmet_members() {
        warn(
            py,
            &format!("no value that was looked at has the member {member:?}"),
        )?;
    }
    Ok(answer)
}

/// The table that is named, or else the only one.
pub fn table_name(named: Option<&str>, mut tables: Vec<String>) -> Result<String> {
    match named {
        Some(name) if tables.iter().any(|table| table == name) => Ok(name.into()),
        Some(name) => Err(Error::NoSuchTable(name.into()).into()),
        None if tables.len() == 1 => Ok(tables.remove(0)),
        None if tables.is_empty() => {
            let advice = "the database has no tables; load() or create_table() makes one";
            Err(NotFoundError::new_err(advice).into())
        }
        None => {
            let names = Vec::from_iter(tables.iter().map(|name| quoted(name.as_bytes())));
            Err(refused(format!(
                "name a table; the database has {}",
                names.join(", ")
            )))
        }
    }
}
