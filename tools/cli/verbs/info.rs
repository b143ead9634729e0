//! `info`: the file and its tables, described without building an index.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::json::{time_value, with_schema};
use retrodb::formats::rows::{Format, Style};
use retrodb::formats::schema_text::describe_schema;
use retrodb::formats::text::{self, counted, grouped, size};
use retrodb::formats::time_text;
use retrodb::{Database, Info, TableInfo};
use serde_json::{Value, json};

use crate::output;

#[derive(Args)]
pub struct Describe {
    /// Describe the tables as they were after this commit
    #[arg(long, value_name = "COMMIT")]
    as_known: Option<u64>,
}

impl Describe {
    pub fn run(&self, database: &Database, style: Style) -> Result<()> {
        let info = match self.as_known {
            Some(commit) => database.info_as_known(commit),
            None => database.info(),
        };
        report(&info?, style)
    }
}

fn report(info: &Info, style: Style) -> Result<()> {
    let tables = Value::from_iter(info.tables.iter().map(table_document));
    if style.format == Format::Csv {
        return output::report(&[], &tables, style);
    }
    let document = json!({
        "format_version": info.format_version,
        "last_commit": info.last_commit,
        "trimmed_through": info.trimmed_through,
        "checkpoint_commit": info.checkpoint_commit,
        "log_commits": info.log_commits,
        "tail_commits": info.tail_commits,
        "log_bytes": info.log_bytes,
        "checkpoint_bytes": info.checkpoint_bytes,
        "file_bytes": info.file_bytes,
        "tables": tables,
    });
    let mut lines = file_lines(info);
    lines.extend(info.tables.iter().flat_map(table_lines));
    output::report(&lines, &document, style)
}

fn field(name: &str, value: impl std::fmt::Display) -> String {
    format!("{name:<16}{value}")
}

fn file_lines(info: &Info) -> Vec<String> {
    let mut log = format!(
        "{}, {}",
        counted(info.log_commits, "commit"),
        size(info.log_bytes)
    );
    if info.trimmed_through > 0 {
        log += &format!("; trimmed through commit {}", info.trimmed_through);
    }
    let checkpoint = match info.checkpoint_commit {
        0 => "none".to_owned(),
        commit => format!("at commit {commit}, {}", size(info.checkpoint_bytes)),
    };
    let live = size(info.log_bytes.saturating_add(info.checkpoint_bytes));
    vec![
        field("format version", info.format_version),
        field("last commit", info.last_commit),
        field("log", log),
        field("checkpoint", checkpoint),
        field(
            "tail",
            format!("{} to replay at open", counted(info.tail_commits, "commit")),
        ),
        field(
            "size",
            format!("{live} live, {} on disk", size(info.file_bytes)),
        ),
    ]
}

fn table_lines(table: &TableInfo) -> Vec<String> {
    let mut lines = vec![
        String::new(),
        field("table", &table.name),
        field("schema", describe_schema(table.schema)),
        field("keys", grouped(table.keys)),
        field("operations", grouped(table.operations)),
        field("lifespans", grouped(table.lifespans)),
    ];
    if let Some((first, last)) = table.time_span {
        let [first, last] = [first, last].map(|time| time_text::format(time, table.schema.clock()));
        lines.push(field("time span", format!("{first} to {last}")));
    }
    if let Some((min, max)) = &table.bounds {
        lines.push(field(
            "bounds",
            format!("{} to {}", text::point(min), text::point(max)),
        ));
    }
    if let Some(index) = &table.index {
        let shape = format!(
            "height {}, {}, {} catalog entries, {}, {}, {}",
            index.height,
            counted(index.nodes, "node"),
            grouped(index.catalog_entries),
            counted(index.blocks, "block"),
            counted(index.quadtree_cells, "quadtree cell"),
            counted(index.skip_levels, "skip level"),
        );
        lines.push(field("stored index", shape));
    }
    lines
}

fn table_document(table: &TableInfo) -> Value {
    let time = |time| time_value(time, table.schema.clock());
    let mut document = with_schema(json!({ "name": table.name }), table.schema);
    document["keys"] = table.keys.into();
    document["operations"] = table.operations.into();
    document["lifespans"] = table.lifespans.into();
    document["time_span"] = json!(
        table
            .time_span
            .map(|(first, last)| [time(first), time(last)])
    );
    document["bounds"] = json!(
        table
            .bounds
            .as_ref()
            .map(|(min, max)| json!({ "min": min, "max": max }))
    );
    document["index"] = json!(table.index.as_ref().map(|index| json!({
        "height": index.height,
        "nodes": index.nodes,
        "catalog_entries": index.catalog_entries,
        "blocks": index.blocks,
        "quadtree_cells": index.quadtree_cells,
        "skip_levels": index.skip_levels,
    })));
    document
}
