//! Turns a stream of bytes into UTF-8, so that no reader knows of encodings.
//!
//! A byte-order mark, `--encoding` or an XML declaration settles the encoding. Otherwise the first
//! line that is not ASCII does: UTF-8 if it is valid as that, else Windows-1252. Until that line the
//! two agree, so nothing has to be read twice. Bytes are never replaced: what does not decode is an
//! error.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::Event;

/// Also how much of the file the readers see when they work out its form.
const CHUNK_BYTES: u64 = 256 << 10;
/// Western text has accents here and there; other scripts have whole words above ASCII.
const FOREIGN_RUN_BYTES: usize = 5;

pub struct Text<'a> {
    input: Box<dyn BufRead + 'a>,
    /// Present if the encoding is known and not guessed.
    decoder: Option<Decoder>,
    guess: Option<&'static Encoding>,
    bytes: Vec<u8>,
    text: Vec<u8>,
    consumed: usize,
    lines_before: usize,
    unifies_line_ends: bool,
    after_carriage_return: bool,
    ended: bool,
}

impl<'a> Text<'a> {
    pub fn new(input: Box<dyn BufRead + 'a>, named: Option<&'static Encoding>) -> io::Result<Self> {
        let mut text = Self {
            input,
            decoder: None,
            guess: None,
            bytes: Vec::new(),
            text: Vec::new(),
            consumed: 0,
            lines_before: 0,
            unifies_line_ends: false,
            after_carriage_return: false,
            ended: false,
        };
        text.read_chunk()?;
        let head = &text.bytes;
        if let Some(what) = other_format(head) {
            return Err(io::Error::other(format!("it is {what}")));
        }
        let encoding = Encoding::for_bom(head)
            .map(|(encoding, _)| encoding)
            .or(named)
            .or_else(|| unmarked_utf16(head))
            .or_else(|| declared_in_xml(head));
        text.decoder = encoding.map(Encoding::new_decoder_with_bom_removal);
        text.decode_chunk()?;
        let start = text.text.iter().take(1024);
        let controls = start
            .clone()
            .filter(|x| x.is_ascii_control() && !x.is_ascii_whitespace());
        if controls.count() > 2 + start.len() / 16 {
            return Err(io::Error::other(
                "it is not text; import reads CSV, TSV, GeoJSON, GPX and JSON Lines",
            ));
        }
        Ok(text)
    }

    /// What is decoded and not yet consumed; at first, the head of the file.
    pub fn buffered(&self) -> &[u8] {
        self.text.get(self.consumed..).unwrap_or_default()
    }

    /// The encoding of what has been read, in words.
    pub fn encoding(&self) -> &'static str {
        match &self.decoder {
            Some(decoder) => decoder.encoding().name(),
            None if self.guess == Some(WINDOWS_1252) => {
                "taken as Windows-1252 (--encoding names another)"
            }
            None => "UTF-8",
        }
    }

    /// Stops between two UTF-8 characters, and if it can after an ASCII one, so that a word is whole.
    fn read_chunk(&mut self) -> io::Result<()> {
        const WORD_BYTES: usize = 256;
        self.bytes.clear();
        let mut part = self.input.by_ref().take(CHUNK_BYTES);
        self.ended = (part.read_to_end(&mut self.bytes)? as u64) < CHUNK_BYTES;
        for extra in 0..WORD_BYTES + 4 {
            if self.ended || self.bytes.last().is_some_and(u8::is_ascii) {
                break;
            }
            match self.input.fill_buf()?.first() {
                None => self.ended = true,
                Some(next) if extra >= WORD_BYTES && next & 0xc0 != 0x80 => break,
                Some(&next) => {
                    self.bytes.push(next);
                    self.input.consume(1);
                }
            }
        }
        Ok(())
    }

    fn decode_chunk(&mut self) -> io::Result<()> {
        self.text.clear();
        self.consumed = 0;
        if let Some(decoder) = &mut self.decoder {
            let room = decoder.max_utf8_buffer_length_without_replacement(self.bytes.len());
            self.text.resize(room.unwrap_or_default(), 0);
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&self.bytes, &mut self.text, self.ended);
            self.text.truncate(written);
            if result != DecoderResult::InputEmpty {
                let fault = format!("is not valid {}", decoder.encoding().name());
                return Err(self.undecodable(lines_in(&self.text), &fault));
            }
        } else {
            if !self.bytes.is_ascii() {
                self.guess_encoding()?;
            }
            if self.guess == Some(WINDOWS_1252) {
                let (text, _) = WINDOWS_1252.decode_without_bom_handling(&self.bytes);
                self.text.extend_from_slice(text.as_bytes());
            } else {
                std::mem::swap(&mut self.text, &mut self.bytes);
            }
        }
        self.lines_before += lines_in(&self.text);
        if self.unifies_line_ends {
            self.unify_line_ends();
        }
        Ok(())
    }

    fn guess_encoding(&mut self) -> io::Result<()> {
        let lines = self.bytes.split(|&byte| byte == b'\n').enumerate();
        for (index, line) in lines.filter(|(_, line)| !line.is_ascii()) {
            let is_utf8 = str::from_utf8(line).is_ok();
            let encoding = if is_utf8 { UTF_8 } else { WINDOWS_1252 };
            if *self.guess.get_or_insert(encoding) != encoding {
                let fault = "is in another encoding than the lines before it";
                return Err(self.undecodable(index, fault));
            }
            // In Windows-1252 these would be pairs such as `Ã©`, which no language writes.
            let is_sure_utf8 = |x| matches!(x, '\u{a0}'..='\u{17f}' | '\u{2010}'..='\u{20ac}');
            if !is_utf8 && line.utf8_chunks().any(|x| x.valid().contains(is_sure_utf8)) {
                return Err(self.undecodable(index, "is UTF-8 with a byte that is not"));
            }
            let mut runs = line.split(u8::is_ascii);
            if !is_utf8 && runs.any(|run| run.len() >= FOREIGN_RUN_BYTES) {
                return Err(self.undecodable(index, "is neither UTF-8 nor Windows-1252"));
            }
        }
        Ok(())
    }

    /// Makes every line end `\n` from here on. To be called before anything is consumed.
    pub fn unify_line_ends(&mut self) {
        self.unifies_line_ends = true;
        let after_carriage_return = &mut self.after_carriage_return;
        if !*after_carriage_return && !self.text.contains(&b'\r') {
            return;
        }
        self.text.retain_mut(|byte| {
            let ends_pair = *after_carriage_return && *byte == b'\n';
            *after_carriage_return = *byte == b'\r';
            if *after_carriage_return {
                *byte = b'\n';
            }
            !ends_pair
        });
    }

    fn undecodable(&self, lines_in_chunk: usize, fault: &str) -> io::Error {
        let line = self.lines_before + lines_in_chunk + 1;
        io::Error::other(format!(
            "line {line} {fault}; save the file as UTF-8, or name its encoding with --encoding"
        ))
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed >= self.text.len() && !self.ended {
            self.read_chunk()?;
            self.decode_chunk()?;
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(buffer)?;
        self.consume(amount);
        Ok(amount)
    }
}

pub fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// The same for a text whose lines may end in `\r`.
fn lines_in(text: &[u8]) -> usize {
    match count_lines(text) {
        0 => memchr::memchr_iter(b'\r', text).count(),
        lines => lines,
    }
}

/// Files that people mistake for text, with what to do about each.
fn other_format(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'P', b'K', 3, 4, ..] => "a zip archive or a workbook; unpack it, or save it as CSV",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook; save it as CSV",
        [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [0xfd, b'7', b'z', b'X', b'Z', ..]
        | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            "compressed, and not with gzip; unpack it into `retrodb import DB -`"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        _ => return None,
    })
}

/// In UTF-16 every ASCII character has a zero byte, always on the same side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head.as_chunks::<2>().0.iter().take(256);
    let mostly = |zeros: [bool; 2]| {
        let fitting = pairs.clone().filter(|pair| pair.map(|x| x == 0) == zeros);
        fitting.count() * 2 > pairs.len()
    };
    [([false, true], UTF_16LE), ([true, false], UTF_16BE)]
        .into_iter()
        .find_map(|(zeros, encoding)| mostly(zeros).then_some(encoding))
}

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let mut reader = quick_xml::Reader::from_reader(head.trim_ascii_start());
    let Ok(Event::Decl(declaration)) = reader.read_event() else {
        return None;
    };
    // Editors keep a declaration of Unicode whatever they save as, so that one proves nothing.
    Encoding::for_label_no_replacement(declaration.encoding()?.ok()?.as_bytes())
        .filter(|encoding| encoding.output_encoding() != UTF_8)
}
