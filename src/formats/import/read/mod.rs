//! Reads a file once, from front to back, and hands its records to the [`Intake`].
//!
//! Compression, encoding and format are told from the content, never from the file's name, so a
//! pipe reads like a file.

#[cfg(feature = "parquet")]
mod arrow;
mod delimited;
mod geojson;
mod gpx;
mod header;
mod json;
mod json_row;
mod json_stream;
#[cfg(feature = "parquet")]
mod parquet;
mod phone;
mod spaced;
mod split;
mod text;
#[cfg(feature = "parquet")]
mod typed;

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

use super::input::Input;
use super::intake::Intake;
use super::options::Options;
use super::progress::Listener;
use crate::formats::error::{Result, bail};
use text::Text;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Reads all of the input, and describes its form.
pub fn input(
    #[cfg_attr(not(feature = "parquet"), expect(unused_mut))] mut input: Input<'_>,
    options: &Options,
    intake: &mut Intake,
    listener: &mut Listener<'_>,
) -> Result<String> {
    #[cfg(feature = "parquet")]
    if let Some(form) = typed::read(&mut input, options, intake, listener)? {
        return Ok(form);
    }
    read(input.open(listener)?, options, intake)
}

fn read(mut input: impl Read, options: &Options, intake: &mut Intake) -> Result<String> {
    let mut magic = Vec::new();
    input.by_ref().take(2).read_to_end(&mut magic)?;
    let is_gzipped = magic == GZIP_MAGIC;
    let mut input: Box<dyn BufRead> = Box::new(BufReader::new(Cursor::new(magic).chain(input)));
    if is_gzipped {
        input = Box::new(BufReader::new(Unzipped(Some(GzDecoder::new(input)))));
    }

    let mut text = Text::new(input, options.encoding)?;
    let head = text.buffered().trim_ascii_start();
    let format = if head.is_empty() {
        bail!("it is empty")
    } else if json_stream::begins_json(head) || json_stream::begins_recorder_log(head) {
        json::read(&mut text, intake)?.into()
    } else if json_stream::follows_remark(head) {
        bail!(
            "it starts with a comment or a code fence, which JSON does not allow; remove that line"
        )
    } else if begins_xml(head) {
        gpx::read(&mut text, intake)?;
        "GPX".into()
    } else {
        delimited::read(&mut text, intake, options)?
    };
    let packing = if is_gzipped { ", gzipped" } else { "" };
    Ok(format!("{format}, {}{packing}", text.encoding()))
}

/// XML needs no declaration, and a CSV header may look like `<ID>,<DATE>`.
fn begins_xml(head: &[u8]) -> bool {
    let tag = head.split(|&byte| byte == b'>').next().unwrap_or_default();
    let has_namespace = tag.array_windows().any(|word| word == b"xmlns");
    matches!(tag, [b'<', b'?' | b'!', ..] | [b'<', b'g', b'p', b'x', ..])
        || tag.starts_with(b"<") && has_namespace
}

/// The members of a gzip file, one after another. Tapes and block devices pad them with zeros.
struct Unzipped<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Unzipped<R> {
    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let amount = member.read(buffer)?;
            if amount > 0 || buffer.is_empty() {
                return Ok(amount);
            }
            let rest = member.get_mut().fill_buf()?;
            let zeros = rest.iter().take_while(|&&byte| byte == 0).count();
            if rest.is_empty() {
                self.0 = None;
            } else if zeros > 0 {
                member.get_mut().consume(zeros);
            } else {
                self.0 = self.0.take().map(|done| GzDecoder::new(done.into_inner()));
            }
        }
        Ok(0)
    }
}

impl<R: BufRead> Read for Unzipped<R> {
    /// Says that an error came from decompression, which flate2's messages leave out.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_members(buffer).map_err(|error| {
            let message = format!("its gzip data is damaged or cut short ({error})");
            io::Error::new(error.kind(), message)
        })
    }
}
