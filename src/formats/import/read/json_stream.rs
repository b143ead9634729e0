//! Cuts a JSON text into the objects that are its rows, without holding more than one.
//!
//! The rows are the lines of JSON Lines, the elements of an array, the `features` of a GeoJSON
//! collection, or objects that follow one another. Only the brackets between rows are read here.
//! serde_json parses each row, and the cut is what gives a fault its line number.

use std::io::BufRead;

use serde::de::IgnoredAny;

use super::json_row::{Members, with_nulls};
use super::text::Text;
use crate::formats::error::{Result, bail};
use crate::formats::import::limits::{self, MAX_DEPTH};

/// Stands before each text of a GeoJSON text sequence (RFC 8142).
const RECORD_SEPARATOR: u8 = 0x1e;

pub enum Part<'a> {
    Row(&'a [u8]),
    /// The `crs` of a collection.
    System(&'a [u8]),
}

/// Takes a part and its first line.
pub type Visit<'a> = dyn FnMut(u64, Part<'_>) -> Result<()> + 'a;

/// Whether a text starts like JSON rows, and not like a title in brackets.
pub fn begins_json(head: &[u8]) -> bool {
    let mut marks = head.iter().filter(|&&byte| !is_space(byte));
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), _) | (Some(b'['), Some(b'{' | b'[' | b']') | None)
    )
}

/// Whether a text starts like a `.rec` file of OwnTracks: a time, a tab, a word, a tab, an object.
pub fn begins_recorder_log(head: &[u8]) -> bool {
    let line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    line.first().is_some_and(u8::is_ascii_digit) && recorded(line).is_some()
}

fn recorded(line: &[u8]) -> Option<&[u8]> {
    let object = line.splitn(3, |&byte| byte == b'\t').nth(2)?.trim_ascii();
    object.starts_with(b"{").then_some(object)
}

/// Whether JSON follows a first line that would make the text pass for CSV.
pub fn follows_remark(head: &[u8]) -> bool {
    let second_line = head.splitn(2, |&byte| byte == b'\n').nth(1);
    matches!(head, [b'#' | b'/' | b'`', ..]) && second_line.is_some_and(begins_json)
}

/// Visits every row, and says whether they stood one a line. `collections` are the members that
/// hold rows, if the file is known to have such.
pub fn for_each_row(
    text: &mut Text,
    collections: Option<&[&str]>,
    visit: &mut Visit,
) -> Result<bool> {
    let is_recorded = begins_recorder_log(text.buffered().trim_ascii_start());
    let mut lines = text
        .buffered()
        .split(|&byte| byte == b'\n')
        .map(strip_space);
    let first = lines.find(|line| !line.is_empty()).unwrap_or_default();
    let mended = with_nulls(first);
    let first = serde_json::from_slice::<Members>(mended.as_deref().unwrap_or(first));
    let is_by_line = is_recorded
        || collections.is_none() && first.is_ok_and(|x| !x.is("type", "FeatureCollection"));
    if is_by_line {
        for_each_line(text, is_recorded, visit)?;
    } else {
        let collections = collections.unwrap_or(&["features"]);
        Cutter {
            text,
            line: 1,
            collections,
        }
        .documents(visit)?;
    }
    Ok(is_by_line)
}

/// Cutting at line ends keeps a broken row from taking the next ones with it.
fn for_each_line(text: &mut Text, is_recorded: bool, visit: &mut Visit) -> Result<()> {
    let (mut row, mut line) = (Vec::new(), 1);
    loop {
        let chunk = text.fill_buf()?;
        let (end, is_last) = (memchr::memchr(b'\n', chunk), chunk.is_empty());
        let length = end.map_or(chunk.len(), |end| end + 1);
        limits::extend_row(line, &mut row, &chunk[..length])?;
        text.consume(length);
        if end.is_none() && !is_last {
            continue;
        }
        let object = strip_space(&row);
        let object = is_recorded
            .then(|| recorded(object))
            .flatten()
            .unwrap_or(object);
        if !object.is_empty() {
            check_depth(line, object)?;
            visit(line, Part::Row(object))?;
        }
        if is_last {
            return Ok(());
        }
        row.clear();
        line += 1;
    }
}

fn check_depth(line: u64, json: &[u8]) -> Result<()> {
    if json.len() <= MAX_DEPTH
        || memchr::memchr2_iter(b'[', b'{', json)
            .nth(MAX_DEPTH)
            .is_none()
    {
        return Ok(());
    }
    let mut nesting = Nesting::default();
    json.iter().try_for_each(|&byte| {
        nesting.pass(byte);
        limits::depth(line, nesting.depth)
    })
}

/// Follows the brackets and strings of a JSON text.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Nesting {
    /// Says whether the byte lies past the end of the value.
    #[inline]
    fn pass(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.escaped => self.escaped = false,
            b'\\' => self.escaped = self.in_string,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => {}
            b',' | b':' | b'}' | b']' if self.depth == 0 => return true,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth -= 1,
            _ => {}
        }
        false
    }
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == RECORD_SEPARATOR
}

fn strip_space(line: &[u8]) -> &[u8] {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let line = line.strip_prefix(&[RECORD_SEPARATOR]).unwrap_or(line);
    line.trim_ascii()
}

struct Cutter<'a, 't> {
    text: &'a mut Text<'t>,
    line: u64,
    collections: &'a [&'a str],
}

impl Cutter<'_, '_> {
    fn documents(&mut self, visit: &mut Visit) -> Result<()> {
        while self.peek()?.is_some() {
            if self.eat(b'[')? {
                self.elements(visit)?;
            } else {
                self.object(visit)?;
            }
        }
        Ok(())
    }

    /// Visits the rest of an array whose `[` has been read.
    fn elements(&mut self, visit: &mut Visit) -> Result<()> {
        let mut row = Vec::new();
        while !self.eat(b']')? {
            let line = self.line;
            row.clear();
            self.copy_value(&mut row, 0)?;
            visit(line, Part::Row(&row))?;
            if self.peek()? != Some(b']') {
                self.require(b',')?;
            }
        }
        Ok(())
    }

    /// Visits an object's rows if it has any, else the object. GeoJSON's members come in any
    /// order, so its `type` may not be known when the features begin.
    fn object(&mut self, visit: &mut Visit) -> Result<()> {
        let line = self.line;
        let mut is_collection = false;
        let mut object = vec![b'{'];
        self.require(b'{')?;
        while !self.eat(b'}')? {
            if object.len() > 1 {
                object.push(b',');
            }
            let name_start = object.len();
            self.copy_value(&mut object, 0)?;
            let is_named =
                |name: &str| object.get(name_start + 1..object.len() - 1) == Some(name.as_bytes());
            let (has_rows, is_system) = (
                self.collections.iter().any(|x| is_named(x)),
                is_named("crs"),
            );
            self.require(b':')?;
            object.push(b':');
            if !(has_rows && self.eat(b'[')?) {
                let (line, start) = (self.line, object.len());
                self.copy_value(&mut object, 0)?;
                if is_system {
                    visit(line, Part::System(object.get(start..).unwrap_or_default()))?;
                }
            } else if matches!(self.peek()?, Some(b'{' | b']')) {
                is_collection = true;
                self.elements(visit)?;
                object.extend_from_slice(b"[]");
            } else {
                object.push(b'[');
                self.copy_value(&mut object, 1)?;
            }
            if self.peek()? != Some(b'}') {
                self.require(b',')?;
            }
        }
        object.push(b'}');
        if !is_collection {
            return visit(line, Part::Row(&object));
        }
        let object = with_nulls(&object).unwrap_or(object);
        if serde_json::from_slice::<IgnoredAny>(&object).is_err() {
            bail!("the collection that starts on line {line} is not valid JSON");
        }
        Ok(())
    }

    /// Copies up to the end of a value, of which `depth` brackets are already open.
    fn copy_value(&mut self, copy: &mut Vec<u8>, depth: usize) -> Result<()> {
        self.peek()?;
        let first_line = self.line;
        let mut nesting = Nesting {
            depth,
            ..Nesting::default()
        };
        loop {
            let chunk = self.text.fill_buf()?;
            if chunk.is_empty() {
                bail!("it ends inside the JSON value on line {first_line}; is it cut short?");
            }
            let end = chunk.iter().position(|&byte| {
                self.line += u64::from(byte == b'\n');
                nesting.pass(byte) || nesting.depth > MAX_DEPTH
            });
            limits::depth(self.line, nesting.depth)?;
            let length = end.unwrap_or(chunk.len());
            limits::extend_row(first_line, copy, &chunk[..length])?;
            self.text.consume(length);
            if end.is_some() {
                copy.truncate(copy.trim_ascii_end().len());
                return Ok(());
            }
        }
    }

    /// The next byte that is not space.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.text.fill_buf()?.first() {
                Some(&byte) if is_space(byte) => self.line += u64::from(byte == b'\n'),
                other => return Ok(other.copied()),
            }
            self.text.consume(1);
        }
    }

    fn eat(&mut self, mark: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(mark);
        self.text.consume(usize::from(is_next));
        Ok(is_next)
    }

    fn require(&mut self, mark: u8) -> Result<()> {
        if !self.eat(mark)? {
            let (line, mark) = (self.line, char::from(mark));
            bail!("line {line} is not valid JSON: expected `{mark}`");
        }
        Ok(())
    }
}
