//! Prints answers and reports in the format that was asked for.
//!
//! An answer is a stream of rows. A report is some lines for people, with the same facts as a JSON
//! document for programs.

use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;

use anyhow::{Result, bail};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use retrodb::formats::rows::{self, Column, Format, Row, Style, json, sheet};
use retrodb::formats::text::printable;
use retrodb::formats::{self, file};
use retrodb::{Entry, Hit, OwnedEntry, Schema};
use serde_json::{Value, json};

static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());

#[derive(Args, Clone, Copy)]
pub struct OutputFlags {
    /// How to print results [default: table]
    #[arg(long, global = true, help_heading = "Output", value_parser = format_parser())]
    pub format: Option<Format>,
    /// Write CSV cells exactly as stored, even those that a spreadsheet would run as formulas
    #[arg(long, global = true, help_heading = "Output")]
    raw: bool,
}

/// JSON Lines is left out: only `export` writes it, by default or by a file's extension.
fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["table", "json", "csv", "geojson"]).map(|word| match &*word {
        "json" => Format::Json,
        "csv" => Format::Csv,
        "geojson" => Format::GeoJson,
        _ => Format::Table,
    })
}

impl OutputFlags {
    /// These flags, with those that were left out taken from `fallback`.
    pub fn or(self, fallback: Self) -> Self {
        Self {
            format: self.format.or(fallback.format),
            raw: self.raw || fallback.raw,
        }
    }

    pub fn style(self) -> Style {
        Style {
            format: self.format.unwrap_or(Format::Table),
            raw: self.raw,
            for_terminal: *IS_TERMINAL,
        }
    }
}

/// Runs `write` on buffered standard output, and flushes it.
pub fn to_stdout<T>(write: impl FnOnce(&mut dyn Write) -> formats::Result<T>) -> Result<T> {
    Ok(file::buffered(io::stdout().lock(), write)?)
}

pub fn print_rows<'a>(
    style: Style,
    columns: &[Column],
    rows: impl Iterator<Item = formats::Result<Row<'a>>>,
) -> Result<()> {
    to_stdout(|out| rows::write_rows(out, style, columns, rows).map(drop))
}

pub fn print_entries<'s>(
    entries: impl IntoIterator<Item = Entry<'s>>,
    schema: Schema,
    style: Style,
) -> Result<()> {
    let found = entries
        .into_iter()
        .map(|entry| rows::entry(&entry, schema.clock()));
    print_rows(style, &rows::lifespan_columns(schema), found)
}

pub fn print_hits(hits: &[Hit<'_>], schema: Schema, style: Style) -> Result<()> {
    let found = hits.iter().map(|hit| rows::hit(hit, schema));
    print_rows(style, &rows::hit_columns(schema), found)
}

/// The order of answers that have none of their own, the same however the data was loaded.
pub fn key_order<'s>(entry: &Entry<'s>) -> (&'s [u8], i64) {
    (entry.key(), entry.lifespan().from)
}

/// Prints `lines` for people, or `document` for programs.
pub fn report(lines: &[String], document: &Value, style: Style) -> Result<()> {
    to_stdout(|out| match style.format {
        Format::Table => Ok(lines
            .iter()
            .try_for_each(|line| writeln!(out, "{}", printable(line)))?),
        Format::Csv => sheet::write_document(out, document, style),
        _ => {
            json::write_value(out, document)?;
            Ok(writeln!(out)?)
        }
    })
}

/// Prints the report and fails. A closed pipe must not turn damage into a success.
pub fn report_damage(
    lines: &[String],
    document: &Value,
    verdict: &str,
    style: Style,
) -> Result<()> {
    let _ = report(lines, document, style);
    bail!("{verdict}")
}

/// Prints the size of an answer in place of its rows.
pub fn count(count: usize, style: Style) -> Result<()> {
    report(&[count.to_string()], &json!({ "count": count }), style)
}

/// Acknowledges a commit that is durable.
pub fn commit(number: u64, style: Style) -> Result<()> {
    report(
        &[format!("commit {number}")],
        &json!({ "commit": number }),
        style,
    )
}

/// Prints lifespans of one key that a group has not committed yet.
pub fn print_pending(
    key: &[u8],
    entries: &[OwnedEntry],
    schema: Schema,
    style: Style,
) -> Result<()> {
    let found = entries.iter().map(|entry| {
        let (point, span) = (entry.point(), entry.lifespan());
        Ok(rows::lifespan(
            key,
            point,
            span,
            entry.value()?,
            schema.clock(),
        ))
    });
    print_rows(style, &rows::lifespan_columns(schema), found)
}
