//! GPX 1.0 and 1.1.
//!
//! Each waypoint, track point and route point is a record. Its `key` is the name of its track or
//! route, or a waypoint's own name. Every element inside it that holds text is a column, those of
//! extensions too, and so is each that its track or route has before its points. Elements are known by their place, since `name` and `time` also occur elsewhere.

use std::io::{self, BufRead, Read};

use quick_xml::XmlVersion;
use quick_xml::errors::IllFormedError;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::text::{Text, count_lines};
use crate::formats::error::{Result, bail};
use crate::formats::import::fault::Context;
use crate::formats::import::intake::Intake;
use crate::formats::import::limits::{self, MAX_COLUMNS, MAX_TAG_BYTES};
use crate::formats::import::record::{Record, quote, trim};
use crate::formats::import::tally::Note;
use crate::formats::text::printable;
use crate::limits::MAX_VALUE_BYTES;

const BARE_AMPERSAND: &str = "it has a bare &, which must be written &amp;";
const STANDARD_COLUMNS: [&str; 4] = ["key", "lon", "lat", "time"];

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<()> {
    intake.columns.are_open = true;
    intake.columns.standard = &STANDARD_COLUMNS;
    text.unify_line_ends();
    let mut reader = quick_xml::Reader::from_reader(LineCounter {
        text,
        line: 1,
        event_bytes: 0,
    });
    reader.config_mut().expand_empty_elements = true;
    let mut walk = Walk::default();
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        buffer.shrink_to(MAX_TAG_BYTES);
        let line = reader.get_ref().line;
        let invalid = || format!("line {line} is not valid XML");
        reader.get_mut().event_bytes = 0;
        let event = reader.read_event_into(&mut buffer);
        limits::bytes(
            line,
            reader.get_ref().event_bytes,
            MAX_VALUE_BYTES,
            "a text or tag",
        )?;
        let event = match event {
            Err(quick_xml::Error::IllFormed(IllFormedError::UnclosedReference)) => {
                bail!("{}: {BARE_AMPERSAND}", invalid())
            }
            Err(quick_xml::Error::Io(error)) => {
                return Err(io::Error::new(error.kind(), error.to_string()).into());
            }
            event => event.with_context(invalid)?,
        };
        match event {
            Event::Start(element) => {
                let name = element.local_name().into_inner();
                limits::depth(line, walk.path.len() + 1)?;
                limits::bytes(
                    line,
                    element.name().into_inner().len(),
                    MAX_TAG_BYTES,
                    "a tag's name",
                )?;
                if walk.path.is_empty() && name != "gpx" {
                    bail!(
                        "it is XML but not GPX: its root element is <{}>",
                        printable(name)
                    );
                }
                walk.open(&element, line, intake)?;
            }
            Event::End(_) => walk.close(line, intake)?,
            Event::Text(text) => walk.add_text(line, &text)?,
            Event::CData(text) => walk.add_text(line, &text)?,
            Event::GeneralRef(name) => {
                let reference = format!("&{};", &name[..name.floor_char_boundary(100)]);
                let Ok(character) = unescape(&reference) else {
                    bail!(
                        "{}: {} is no entity of XML; if {BARE_AMPERSAND}",
                        invalid(),
                        quote(&reference)
                    );
                };
                walk.add_text(line, &character)?;
            }
            Event::Eof => match walk.path.last() {
                Some(name) => bail!(
                    "it ends on line {line}, inside <{}>; is it cut short?",
                    printable(name)
                ),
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
    /// The segment's latest point with a time. It waits until it is known whether it is the last.
    latest: Option<Record>,
    name: String,
    /// What the current track or route says of itself.
    shared: Record,
    has_points: bool,
    /// How many waypoints, routes and tracks have begun.
    counts: [u64; 3],
    /// How many points have got a key of their own.
    untimed: u64,
}

impl Walk {
    fn add_text(&mut self, line: u64, text: &str) -> Result<()> {
        limits::bytes(
            line,
            self.content.len() + text.len(),
            MAX_VALUE_BYTES,
            "a text or tag",
        )?;
        let length = self.content.len() + text.len();
        if length > self.content.capacity() {
            (self.content).reserve_exact(limits::grown(length) - self.content.len());
        }
        self.content.push_str(text);
        Ok(())
    }

    fn open(&mut self, element: &BytesStart, line: u64, intake: &mut Intake) -> Result<()> {
        const PARTS: [(&str, &str); 3] = [("wpt", "waypoint"), ("rte", "route"), ("trk", "track")];
        let name = element.local_name().into_inner();
        self.path.push(name.into());
        self.content.clear();
        for ((tag, word), count) in PARTS.iter().zip(&mut self.counts) {
            if self.path == ["gpx", tag] {
                *count += 1;
                (self.name, self.has_points) =
                    (format!("{}#{word}{count}", intake.file_name), false);
                self.shared.reset(line);
            }
        }
        // Some programs leave out the segment.
        let is_point = ["wpt", "rtept", "trkpt"].contains(&name)
            && self.point_depth.is_none()
            && !self.path.iter().any(|x| x == "extensions");
        if is_point {
            (self.point_depth, self.has_points) = (Some(self.path.len()), true);
            self.record.reset(line);
        }
        let invalid = || format!("line {line} is not valid XML");
        // The check for repeated attributes takes quadratic time.
        for attribute in element
            .attributes()
            .with_checks(element.len() < MAX_TAG_BYTES)
        {
            if self.point_depth.is_none() && (self.path.len() < 3 || !self.is_in_track()) {
                break;
            }
            let attribute = attribute.with_context(invalid)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.with_context(|| format!("{}; if {BARE_AMPERSAND}", invalid()))?;
            match attribute.key.into_inner() {
                key if key.starts_with("xmlns") => {}
                axis @ ("lon" | "lat") if is_point => self.keep(line, intake, axis, &value)?,
                "href" => self.keep(line, intake, name, &value)?,
                key => self.keep(line, intake, &format!("{name}.{key}"), &value)?,
            }
        }
        Ok(())
    }

    fn is_in_track(&self) -> bool {
        self.path
            .get(1)
            .is_some_and(|part| part == "trk" || part == "rte")
    }

    fn close(&mut self, line: u64, intake: &mut Intake) -> Result<()> {
        let text = std::mem::take(&mut self.content);
        let content = trim(&text);
        match self.path.as_slice() {
            path if self.point_depth == Some(path.len()) => self.end_point(intake)?,
            [_, _, element] | [_, element] if element == "trkseg" || element == "trk" => {
                if let Some(mut last) = self.latest.take() {
                    last.ends_segment = true;
                    intake.take(&mut last)?;
                }
            }
            _ if content.is_empty() => {}
            [_, part, element] if element == "name" && (part == "wpt" || !self.has_points) => {
                limits::bytes(line, content.len(), MAX_TAG_BYTES, "a name")?;
                self.name = content.into();
            }
            path @ [.., parent, element] if self.point_depth.is_some() || self.is_in_track() => {
                let is_child = self.point_depth == Some(path.len() - 1);
                let is_reserved = STANDARD_COLUMNS.contains(&element.as_str());
                let name = match parent == "link" || (is_reserved && !is_child) {
                    true => format!("{parent}.{element}"),
                    false => element.clone(),
                };
                self.keep(line, intake, &name, content)?;
            }
            _ => {}
        }
        self.path.pop();
        Ok(())
    }

    /// Adds a cell to the point, or else to its track or route.
    fn keep(&mut self, line: u64, intake: &mut Intake, name: &str, text: &str) -> Result<()> {
        match self.point_depth {
            Some(_) => push(&mut self.record, intake, name, text),
            None if !self.has_points => push(&mut self.shared, intake, name, text),
            None => {
                intake.tally.note(line, Note::LateElement);
                Ok(())
            }
        }
    }

    fn end_point(&mut self, intake: &mut Intake) -> Result<()> {
        self.point_depth = None;
        let is_in_track = self.is_in_track();
        let record = &mut self.record;
        for cell in self.shared.cells() {
            let mut name = intake.columns[cell.column].name.clone();
            if record.position(cell.column).is_some() {
                name = format!("{}.{name}", self.path[1]);
            }
            push(record, intake, &name, cell.text)?;
        }
        record.thing = self.counts.iter().sum();
        let has_time = intake
            .columns
            .find("time")
            .is_some_and(|x| !record.text(x).is_empty());
        if !has_time && is_in_track && intake.options.at.is_some() {
            // All would start at one time, and the last replace the others.
            self.untimed += 1;
            push(
                record,
                intake,
                "key",
                &format!("{}#{}", self.name, self.untimed),
            )?;
        } else {
            push(record, intake, "key", &self.name)?;
        }
        if has_time && self.path[1] == "trk" {
            let Some(latest) = &mut self.latest else {
                self.latest = Some(std::mem::take(record));
                return Ok(());
            };
            std::mem::swap(latest, record);
        }
        intake.take(record)
    }
}

/// A point may have several links, and extensions may share a name: later ones get a number.
fn push(record: &mut Record, intake: &mut Intake, name: &str, text: &str) -> Result<()> {
    intake.columns.check_room(record.line, name.len())?;
    limits::count(record.line, record.len(), MAX_COLUMNS, "columns")?;
    limits::bytes(
        record.line,
        record.bytes() + text.len(),
        limits::MAX_ROW_BYTES,
        "a row",
    )?;
    let mut column = intake.columns.intern(name, record.len());
    if record.position(column).is_some() {
        let numbered = format!("{name}_{}", record.len());
        column = intake.columns.intern(&numbered, record.len());
    }
    record.push_text(column, text);
    Ok(())
}

/// quick-xml counts only bytes.
struct LineCounter<'a, 't> {
    text: &'a mut Text<'t>,
    line: u64,
    /// How much of the current event has been read. Past the limit, the text seems to end.
    event_bytes: usize,
}

impl BufRead for LineCounter<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match self.event_bytes > MAX_VALUE_BYTES {
            true => Ok(&[]),
            false => self.text.fill_buf(),
        }
    }

    fn consume(&mut self, amount: usize) {
        let passed = self.text.buffered().get(..amount).unwrap_or_default();
        self.line += count_lines(passed) as u64;
        self.event_bytes += amount;
        self.text.consume(amount);
    }
}

impl Read for LineCounter<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(buffer)?;
        self.consume(amount);
        Ok(amount)
    }
}
