//! `put`: a point and a value for a key, from a time on or during a period.

use std::ffi::OsString;

use anyhow::Result;
use clap::Args;
use retrodb::TableMut;
use retrodb::formats::schema_text::axis_names;

use crate::arguments::{Point, Validity};
use crate::failure::usage;
use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Put {
    #[command(flatten)]
    validity: Validity,
    /// The point; longitude first on a geographic table, and left out on a keys table
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    point: Option<Point>,
    /// The value [default: empty]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    value: Option<OsString>,
    #[command(flatten)]
    target: Target,
}

impl Put {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        self.target
            .edit(writer, |table, key, _| self.put(table, key))
    }

    fn put(&self, table: &mut TableMut<'_>, key: &[u8]) -> Result<()> {
        let schema = table.schema();
        let point: &[f64] = match (&self.point, schema.space().dimensions()) {
            (None, 0) => &[],
            (Some(_), 0) => return Err(usage("a keys table has no points, so leave --point out")),
            (Some(point), _) => &point.0,
            (None, _) => {
                let names = axis_names(schema.space()).join(",");
                return Err(usage(format!(
                    "a put on this table needs --point {}",
                    names.to_uppercase()
                )));
            }
        };
        let value = self.value.as_deref().unwrap_or_default().as_encoded_bytes();
        Ok(match self.validity.read(schema.clock())? {
            (_, Some(period)) => table.put_during(key, period, point, value),
            (time, None) => table.put(key, time, point, value),
        }?)
    }
}
