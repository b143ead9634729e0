//! GPX 1.0 and 1.1.
//!
//! Each waypoint, track point and route point is a record. Its `key` is the name of its track or
//! route, or a waypoint's own name. Every element inside it that holds text is a column, those of
//! extensions too. Elements are known by their place, since `name` and `time` also occur elsewhere.

use std::io::{self, BufRead, Read};

use quick_xml::XmlVersion;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::text::{Text, count_lines};
use crate::formats::error::{Result, bail};
use crate::formats::import::fault::{Context, refusal};
use crate::formats::import::intake::Intake;
use crate::formats::import::record::{Record, trim};

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    intake.columns.are_open = true;
    let mut reader = quick_xml::Reader::from_reader(LineCounter { text, line: 1 });
    reader.config_mut().expand_empty_elements = true;
    let mut walk = Walk::default();
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let line = reader.get_ref().line;
        let invalid = || format!("line {line} is not valid XML");
        let event = match reader.read_event_into(&mut buffer) {
            Err(quick_xml::Error::Io(error)) => {
                return Err(io::Error::new(error.kind(), error.to_string()).into());
            }
            event => event.with_context(invalid)?,
        };
        match event {
            Event::Start(element) => {
                let name = element.local_name().into_inner();
                if walk.path.is_empty() && name != "gpx" {
                    bail!("it is XML but not GPX: its root element is <{name}>");
                }
                walk.open(&element, line, intake).with_context(invalid)?;
            }
            Event::End(_) => walk.close(intake)?,
            Event::Text(text) => walk.content.push_str(&text),
            Event::CData(text) => walk.content.push_str(&text),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", &*name);
                let character = unescape(&reference).with_context(invalid)?;
                walk.content.push_str(&character);
            }
            Event::Eof => match walk.path.last() {
                Some(name) => bail!("it ends on line {line}, inside <{name}>; is it cut short?"),
                None => return Ok(()),
            },
            _ => {}
        }
    }
}

#[derive(Default)]
struct Walk {
    /// The open elements, outermost first.
    path: Vec<String>,
    /// The text since the last tag.
    content: String,
    /// The length of the path at the point that is being read.
    point_depth: Option<usize>,
    record: Record,
    name: String,
    /// How many waypoints, routes and tracks have begun.
    counts: [u64; 3],
}

impl Walk {
    fn open(&mut self, element: &BytesStart, line: u64, intake: &mut Intake) -> Result<()> {
        const PARTS: [(&str, &str); 3] = [("wpt", "waypoint"), ("rte", "route"), ("trk", "track")];
        let name = element.local_name().into_inner();
        self.path.push(name.into());
        self.content.clear();
        for ((tag, word), count) in PARTS.iter().zip(&mut self.counts) {
            if self.path == ["gpx", tag] {
                *count += 1;
                self.name = format!("{}#{word}{count}", intake.file_name);
            }
        }
        let is_point = self.path == ["gpx", "trk", "trkseg", "trkpt"]
            || self.path == ["gpx", "rte", "rtept"]
            || self.path == ["gpx", "wpt"];
        if is_point {
            self.point_depth = Some(self.path.len());
            self.record.reset(line);
        }
        if self.point_depth.is_some() {
            for attribute in element.attributes() {
                let attribute = attribute.map_err(refusal)?;
                let value = attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map_err(refusal)?;
                match (is_point, attribute.key.into_inner()) {
                    (true, axis @ ("lon" | "lat")) => push(&mut self.record, intake, axis, &value),
                    (false, "href") => push(&mut self.record, intake, name, &value),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn close(&mut self, intake: &mut Intake) -> Result<()> {
        let content = trim(&self.content);
        match self.path.as_slice() {
            path if self.point_depth == Some(path.len()) => {
                self.point_depth = None;
                push(&mut self.record, intake, "key", &self.name);
                intake.take(&mut self.record)?;
            }
            _ if content.is_empty() => {}
            [_, _, element] if element == "name" => self.name = content.into(),
            path @ [.., parent, element] if self.point_depth.is_some() => {
                let is_child = self.point_depth == Some(path.len() - 1);
                let is_reserved = ["key", "lon", "lat", "time"].contains(&element.as_str());
                if parent == "link" || (is_reserved && !is_child) {
                    let name = format!("{parent}.{element}");
                    push(&mut self.record, intake, &name, content);
                } else {
                    push(&mut self.record, intake, element, content);
                }
            }
            _ => {}
        }
        self.path.pop();
        self.content.clear();
        Ok(())
    }
}

/// A point may have several links, and extensions may share a name: later ones get a number.
fn push(record: &mut Record, intake: &mut Intake, name: &str, text: &str) {
    let mut column = intake.columns.intern(name, record.len());
    if record.cell(column).is_some() {
        let numbered = format!("{name}_{}", record.len());
        column = intake.columns.intern(&numbered, record.len());
    }
    record.push_text(column, text);
}

/// quick-xml counts only bytes.
struct LineCounter<'a, 't> {
    text: &'a mut Text<'t>,
    line: u64,
}

impl BufRead for LineCounter<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.text.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        let passed = self.text.buffered().get(..amount).unwrap_or_default();
        self.line += count_lines(passed) as u64;
        self.text.consume(amount);
    }
}

impl Read for LineCounter<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.text.read(buffer)?;
        self.line += count_lines(&buffer[..amount]) as u64;
        Ok(amount)
    }
}
