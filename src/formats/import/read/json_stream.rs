//! Cuts a JSON text into the objects that are its rows, without holding more than one.
//!
//! The rows are the lines of JSON Lines, the elements of an array, the `features` of a GeoJSON
//! collection, or objects that follow one another. Only the brackets between rows are read here.
//! serde_json parses each row, and the cut is what gives a fault its line number.

use std::io::BufRead;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::text::Text;
use crate::formats::error::{Result, bail};

/// Stands before each text of a GeoJSON text sequence (RFC 8142).
const RECORD_SEPARATOR: u8 = 0x1e;

/// Takes a row's first line and its text.
pub type Visit<'a> = dyn FnMut(u64, &[u8]) -> Result<()> + 'a;

/// Whether a text starts like JSON rows, and not like a title in brackets.
pub fn begins_json(head: &[u8]) -> bool {
    let mut marks = head.iter().filter(|&&byte| !is_space(byte));
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), _) | (Some(b'['), Some(b'{' | b'[' | b']') | None)
    )
}

/// Whether JSON follows a first line that would make the text pass for CSV.
pub fn follows_remark(head: &[u8]) -> bool {
    let second_line = head.splitn(2, |&byte| byte == b'\n').nth(1);
    matches!(head, [b'#' | b'/' | b'`', ..]) && second_line.is_some_and(begins_json)
}

/// Visits every row, and says whether they stood one a line.
pub fn for_each_row(text: &mut Text, visit: &mut Visit) -> Result<bool> {
    let mut lines = text
        .buffered()
        .split(|&byte| byte == b'\n')
        .map(strip_space);
    let first = lines.find(|line| !line.is_empty()).unwrap_or_default();
    let is_by_line = serde_json::from_slice(first).is_ok_and(|first: Value| {
        first.is_object() && first.get("type").is_none_or(|x| x != "FeatureCollection")
    });
    if is_by_line {
        for_each_line(text, visit)?;
    } else {
        Cutter { text, line: 1 }.documents(visit)?;
    }
    Ok(is_by_line)
}

/// Cutting at line ends keeps a broken row from taking the next ones with it.
fn for_each_line(text: &mut Text, visit: &mut Visit) -> Result<()> {
    let (mut row, mut line) = (Vec::new(), 0);
    while text.read_until(b'\n', &mut row)? > 0 {
        line += 1;
        match strip_space(&row) {
            [] => {}
            object => visit(line, object)?,
        }
        row.clear();
    }
    Ok(())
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
            visit(line, &row)?;
            if self.peek()? != Some(b']') {
                self.require(b',')?;
            }
        }
        Ok(())
    }

    /// Visits an object's features if it has any, else the object. GeoJSON's members come in any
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
            let is_features = object.get(name_start..) == Some(b"\"features\"");
            self.require(b':')?;
            object.push(b':');
            if !(is_features && self.eat(b'[')?) {
                self.copy_value(&mut object, 0)?;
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
            return visit(line, &object);
        }
        if serde_json::from_slice::<IgnoredAny>(&object).is_err() {
            bail!("the collection that starts on line {line} is not valid JSON");
        }
        Ok(())
    }

    /// Copies up to the end of a value, of which `depth` brackets are already open.
    fn copy_value(&mut self, copy: &mut Vec<u8>, mut depth: usize) -> Result<()> {
        self.peek()?;
        let first_line = self.line;
        let (mut in_string, mut escaped) = (false, false);
        loop {
            let chunk = self.text.fill_buf()?;
            if chunk.is_empty() {
                bail!("it ends inside the JSON value on line {first_line}; is it cut short?");
            }
            let end = chunk.iter().position(|&byte| {
                match byte {
                    b'\n' => self.line += 1,
                    _ if escaped => escaped = false,
                    b'\\' => escaped = in_string,
                    b'"' => in_string = !in_string,
                    _ if in_string => {}
                    b',' | b':' | b'}' | b']' if depth == 0 => return true,
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
                false
            });
            let length = end.unwrap_or(chunk.len());
            copy.extend_from_slice(&chunk[..length]);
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
