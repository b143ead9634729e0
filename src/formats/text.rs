//! Shows users' bytes and numbers as text that is safe to print.

use std::borrow::Cow;
use std::fmt::Write;

/// Whether a character could drive a terminal, or reorder or break the line around it.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}'
        )
}

/// `text` with control characters escaped, as in `\n` and `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    escape(text.as_bytes(), is_unsafe)
}

/// [`printable`] for bytes: those that are not UTF-8 appear as in `\xff`.
pub fn printable_bytes(bytes: &[u8]) -> Cow<'_, str> {
    escape(bytes, is_unsafe)
}

/// Escapes the characters that `needs_escape` picks, and all bytes that are not UTF-8.
pub fn escape(bytes: &[u8], needs_escape: impl Fn(char) -> bool) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes)
        && !text.contains(&needs_escape)
    {
        return text.into();
    }
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if needs_escape(character) {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(shown, "\\x{byte:02x}");
        }
    }
    shown.into()
}

/// Bytes as XML content. XML has no way to write most control characters, so they are spelled out.
pub fn xml(text: impl AsRef<[u8]>) -> String {
    printable_bytes(text.as_ref())
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// Whether a spreadsheet would run a cell that holds this text.
pub fn opens_formula(text: &str) -> bool {
    let is_negative_number = text.starts_with('-') && text.parse().is_ok_and(f64::is_finite);
    let signs = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    (text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(signs))
        && !is_negative_number
}

/// `text`, cut to at most `characters` with an ellipsis.
pub fn shorten(text: &str, characters: usize) -> Cow<'_, str> {
    if text.chars().nth(characters).is_none() {
        return text.into();
    }
    let kept = text.chars().take(characters.saturating_sub(1));
    kept.chain(['…']).collect::<String>().into()
}

/// A key as it appears in a message.
pub fn quoted(key: &[u8]) -> String {
    format!("\"{}\"", shorten(&printable_bytes(key), 200))
}

/// The shortest text that reads back as `value`, with an exponent if it is huge or tiny.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-6..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A point as it is typed: `13.4,52.52`.
pub fn point(coordinates: &[f64]) -> String {
    let numbers: Vec<_> = coordinates.iter().copied().map(number).collect();
    numbers.join(",")
}

/// A count in groups of three digits: `28,064`.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

/// A count with its noun: `1 key`, `28,064 keys`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

/// A size with its unit: `812 B`, `1.5 MiB`.
pub fn size(bytes: u64) -> String {
    let units = [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")];
    match units.into_iter().find(|(shift, _)| bytes >> shift > 0) {
        Some((shift, unit)) => format!("{:.1} {unit}", bytes as f64 / (1_u64 << shift) as f64),
        None => format!("{bytes} B"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_and_stray_bytes_are_escaped() {
        assert_eq!(printable("Zürich 東京"), "Zürich 東京");
        assert_eq!(
            printable("a\x1b[2J\n\u{9b}\u{202e}\x7f"),
            r"a\u{1b}[2J\n\u{9b}\u{202e}\u{7f}"
        );
        assert_eq!(printable_bytes(b"a\xff\xc3"), r"a\xff\xc3");
    }

    #[test]
    fn numbers_are_short_and_exact() {
        let shown = [5.0, -0.0, 0.1 + 0.2, 1e150, 5e-324].map(number);
        assert_eq!(shown, ["5", "-0", "0.30000000000000004", "1e150", "5e-324"]);
        assert_eq!(counted(1_002_003, "key"), "1,002,003 keys");
        assert_eq!(
            [1023, 1536, 5 << 30].map(size),
            ["1023 B", "1.5 KiB", "5.0 GiB"]
        );
        assert_eq!([shorten("äöü", 3), shorten("äöüß", 3)], ["äöü", "äö…"]);
    }
}
