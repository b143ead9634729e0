//! Times between Python and a table's clock.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyString};
use retrodb::Clock;
use retrodb::formats::time_text;

use crate::arguments::unfit;
use crate::errors::Result;

/// As the command takes it. A `datetime` with no zone has no offset, which is read as UTC.
pub fn text(given: &Bound<'_, PyAny>) -> Result<String> {
    let spelled = match given.getattr_opt("isoformat")? {
        Some(isoformat) => isoformat.call0()?.str()?,
        None => given.str()?,
    };
    Ok(spelled.to_string_lossy().into())
}

pub fn read(given: &Bound<'_, PyAny>, clock: Clock) -> Result<i64> {
    let is_number = !given.is_instance_of::<PyString>() && given.extract::<i128>().is_ok();
    // 1950 could be a year, or seconds, or microseconds.
    if clock == Clock::Utc && (is_number || given.is_instance_of::<PyBool>()) {
        return Err(unfit(
            given,
            "a time on this table's utc clock: give a datetime or an ISO string",
        ));
    }
    Ok(time_text::parse(&text(given)?, clock)?)
}

/// With no time given, a query asks about now, or about the last tick.
pub fn or_present(given: Option<&Bound<'_, PyAny>>, clock: Clock) -> Result<i64> {
    given.map_or(Ok(time_text::present(clock)), |given| read(given, clock))
}

/// A UTC time that no `datetime` holds comes as the string that [`read`] takes for it.
pub fn show(py: Python<'_>, time: i64, clock: Clock) -> PyResult<Bound<'_, PyAny>> {
    static EPOCH: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static TIMEDELTA: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if clock != Clock::Utc {
        return time.into_bound_py_any(py);
    }
    let epoch = EPOCH.get_or_try_init(py, || {
        let datetime = py.import("datetime")?.getattr("datetime")?;
        let epoch = datetime.call_method1("fromisoformat", ("1970-01-01T00:00+00:00",));
        epoch.map(Bound::unbind)
    })?;
    let since = TIMEDELTA
        .import(py, "datetime", "timedelta")?
        .call1((0, 0, time))?;
    (epoch.bind(py).add(since)).or_else(|_| time_text::format(time, clock).into_bound_py_any(py))
}
