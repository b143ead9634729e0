//! The conditions of `--where`, such as `SOG>=20`.
//!
//! ```
//! use retrodb::formats::Condition;
//!
//! let fast: Condition = "SOG>=20".parse()?;
//! assert!(fast.matches(br#"{"SOG":"100.0"}"#));
//! assert!(!fast.matches(br#"{"SOG":3}"#));
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

use std::borrow::Cow;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::fmt;
use std::str::FromStr;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::error::{Error, usage};

/// Each with the outcomes that it accepts. One that begins another comes after it.
const OPERATORS: [(&str, &[Ordering]); 8] = [
    ("!=", &[Less, Greater]),
    ("<>", &[Less, Greater]),
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("==", &[Equal]),
    ("=", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
];

/// `MEMBER OP TEXT`, where `OP` is one of `= != < <= > >=`.
///
/// The two sides are compared as numbers if both are numbers (the string `"5.0"` is one), and else
/// as text. A member that is missing, null or blank matches nothing. Space around a side is not
/// part of it, unless the side is in quotes. `engine.rpm` also names a member of a member.
#[derive(Clone, Debug)]
pub struct Condition {
    member: String,
    accepted: &'static [Ordering],
    text: String,
    number: Option<Number>,
    written: String,
}

/// As it was written.
impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(condition: &str) -> Result<Self, Error> {
        let condition = condition.trim();
        let quoted_name = condition.strip_prefix('"').and_then(|rest| rest.find('"'));
        let split = (quoted_name.unwrap_or(0)..condition.len()).find_map(|at| {
            let (member, rest) = condition.split_at_checked(at)?;
            let with =
                |&(sign, accepted)| Some((member, accepted, rest.strip_prefix::<&str>(sign)?));
            OPERATORS.iter().find_map(with)
        });
        let is_side = |side: &str| !side.is_empty() && !side.starts_with(['<', '>', '=']);
        match split {
            Some((member, accepted, text)) if is_side(member) && is_side(text) => Ok(Self {
                member: unquoted(member).into(),
                accepted,
                written: condition.into(),
                text: unquoted(text).into(),
                number: Number::parse(unquoted(text)),
            }),
            _ => Err(usage(
                "expected a name, one of = != < <= > >=, and a text or number, as in 'SOG>=20'",
            )),
        }
    }
}

impl Condition {
    /// The name on its left side.
    pub fn member(&self) -> &str {
        &self.member
    }

    /// Whether a value has the member at all.
    pub fn is_about(&self, value: &[u8]) -> bool {
        find(value, &self.member).is_some()
    }

    /// Whether it holds for a value. One that is not a JSON object matches nothing.
    pub fn matches(&self, value: &[u8]) -> bool {
        match find(value, &self.member).map(RawValue::get) {
            None | Some("null") => false,
            Some(json) if json.starts_with('"') => {
                serde_json::from_str(json).is_ok_and(|Borrowed(text)| self.matches_text(&text))
            }
            Some(json) => self.matches_text(json),
        }
    }

    /// Whether it holds for a member with this text.
    pub fn matches_text(&self, text: &str) -> bool {
        let as_numbers = || Some(Number::parse(text)?.compare(self.number?));
        let order = self.number.and_then(|_| as_numbers());
        let order = order.unwrap_or_else(|| text.cmp(&self.text));
        !text.trim().is_empty() && self.accepted.contains(&order)
    }
}

fn unquoted(side: &str) -> &str {
    let side = side.trim();
    let inside = |quote| side.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(side)
}

/// Long identifiers differ in digits that a float does not have.
#[derive(Clone, Copy, Debug)]
struct Number {
    rounded: f64,
    whole: Option<i128>,
}

impl Number {
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let rounded = text.parse().ok().filter(|x: &f64| x.is_finite())?;
        let whole = text.parse().ok();
        Some(Self { rounded, whole })
    }

    fn compare(self, other: Self) -> Ordering {
        match (self.whole, other.whole) {
            (Some(own), Some(other)) => own.cmp(&other),
            _ => self.rounded.partial_cmp(&other.rounded).unwrap_or(Equal),
        }
    }
}

/// The member of this very name, or else the one at the end of this path.
fn find<'a>(object: &'a [u8], path: &str) -> Option<&'a RawValue> {
    let member = |name| {
        let mut parser = serde_json::Deserializer::from_slice(object);
        let found = parser.deserialize_map(Named(name)).ok()?;
        parser.end().ok().and(found)
    };
    member(path).or_else(|| {
        let (outer, rest) = path.split_once('.')?;
        find(member(outer)?.get().as_bytes(), rest)
    })
}

/// A JSON string that is copied only if it has escapes.
#[derive(Deserialize)]
pub(super) struct Borrowed<'a>(#[serde(borrow)] pub Cow<'a, str>);

struct Named<'n>(&'n str);

impl<'a> Visitor<'a> for Named<'_> {
    type Value = Option<&'a RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut found = None;
        while let Some((Borrowed(name), value)) = map.next_entry()? {
            found = found.or((name == self.0).then_some(value));
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::Condition;

    #[test]
    fn numbers_and_texts_are_compared_as_what_they_are() {
        let value = r#"{"n":"5.0","id":9007199254740993,"s":"a=\u00e9","b":" ","z":null,"t":true,
            "a.b":1,"a":{"b":2,"c":{"d":-0.0}},"x<y":3}"#;
        let holds = |text: &str| text.parse::<Condition>().unwrap().matches(value.as_bytes());
        let true_ones = "n=5|n < 10|n>=5e0|n<=5|n!=five|id>9007199254740992|s=a=é|s == 'a=é'|s>a|\
            t=true|a.b=1|a.c.d=0|\"x<y\"<>4";
        let false_ones = "n>10|n!=5|n<5|id=9007199254740992|s=A=é|b!=x|z!=x|gone!=x|N=5|n.n=5";
        true_ones.split('|').for_each(|x| assert!(holds(x), "{x}"));
        false_ones
            .split('|')
            .for_each(|x| assert!(!holds(x), "{x}"));
    }

    #[test]
    fn only_a_whole_object_matches() {
        let condition: Condition = "n!=1".parse().unwrap();
        for value in [&b""[..], b"[2]", b"{\"n\":2", b"{\"n\":2}x", b"\xff"] {
            assert!(!condition.matches(value));
        }
    }

    #[test]
    fn half_a_condition_is_refused() {
        for text in ["", "n", "n=", "=5", "n=>5", "n=<5", "é"] {
            assert!(text.parse::<Condition>().is_err(), "{text}");
        }
    }
}
