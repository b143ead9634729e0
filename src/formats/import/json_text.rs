//! Decodes a JSON string in little more memory than its text takes.

use std::borrow::Cow;

use serde::de::Error as _;

use crate::formats::condition::Borrowed;
use crate::formats::text::size;
use crate::limits::MAX_VALUE_BYTES;

/// serde_json holds up to three times what it decodes, so a longer string goes to it in pieces.
const PIECE_BYTES: usize = 1 << 20;

/// `json` must be one valid JSON value. A text longer than the longest value is an error.
#[inline]
pub fn decode(json: &str) -> serde_json::Result<Cow<'_, str>> {
    let inside = json.strip_prefix('"').and_then(|x| x.strip_suffix('"'));
    match inside.filter(|inside| inside.len() > PIECE_BYTES) {
        Some(inside) => in_pieces(inside, PIECE_BYTES).map(Cow::Owned),
        None => serde_json::from_str(json).map(|Borrowed(text)| text),
    }
}

fn in_pieces(mut rest: &str, piece_bytes: usize) -> serde_json::Result<String> {
    let mut text = String::with_capacity(rest.len().min(MAX_VALUE_BYTES));
    while !rest.is_empty() {
        let mut end = 0;
        while end < piece_bytes.min(rest.len()) {
            end += match rest.as_bytes()[end..] {
                // The first half of a surrogate pair stays with the second.
                [
                    b'\\',
                    b'u',
                    b'd' | b'D',
                    b'8' | b'9' | b'a' | b'b' | b'A' | b'B',
                    ..,
                ] => 12,
                [b'\\', b'u', ..] => 6,
                [b'\\', ..] => 2,
                _ => 1,
            };
        }
        let piece;
        (piece, rest) = rest.split_at(rest.ceil_char_boundary(end));
        let piece: String = serde_json::from_str(&format!("\"{piece}\""))?;
        if text.len() + piece.len() > MAX_VALUE_BYTES {
            let limit = size(MAX_VALUE_BYTES as u64);
            return Err(serde_json::Error::custom(format!(
                "a string is over the limit of {limit}"
            )));
        }
        text += &piece;
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_piece_ends_inside_an_escape_or_a_character() {
        let inside = r#"a\\u\ud83d\uDE00é东\n\\\"\u00e9\\"#;
        for piece_bytes in 1..inside.len() {
            assert_eq!(
                super::in_pieces(inside, piece_bytes).unwrap(),
                "a\\u😀é东\n\\\"é\\"
            );
        }
    }
}
