//! One coordinate as people write it.

use super::record::MEANINGFUL_BYTES;

/// Also takes a decimal comma and a typographic minus.
#[inline]
pub fn number(text: &str) -> Option<f64> {
    let respelled = || text.replace(',', ".").replace('\u{2212}', "-").parse().ok();
    text.parse()
        .ok()
        .or_else(|| (text.len() <= MEANINGFUL_BYTES).then(respelled)?)
}

/// A longitude (axis 0) or a latitude (axis 1).
#[inline]
pub fn parse(text: &str, axis: usize) -> Option<f64> {
    number(text).or_else(|| (text.len() <= MEANINGFUL_BYTES).then(|| spelled(text, axis))?)
}

/// Whether a cell such as `S`, `west` or `SW` names the negative side of an axis, or the other.
pub fn is_negative_side(text: &str, axis: usize) -> Option<bool> {
    let sides = [
        ["e", "east", "+", "ne", "se"],
        ["w", "west", "-", "nw", "sw"],
    ];
    let sides = [
        sides,
        [
            ["n", "north", "+", "ne", "nw"],
            ["s", "south", "-", "se", "sw"],
        ],
    ];
    let names = |side: &[&str; 5]| side.iter().any(|name| text.eq_ignore_ascii_case(name));
    Some(sides.get(axis)?.iter().position(names)? == 1)
}

/// What a pair that is too large for degrees most likely is.
pub fn likely_unit(longitude: f64, latitude: f64) -> Option<&'static str> {
    let (longitude, latitude) = (longitude.abs(), latitude.abs());
    let has_minutes = |angle: f64, most: f64| angle <= most && angle % 100.0 < 60.0;
    Some(match longitude.max(latitude) {
        largest if largest <= 360.0 || !largest.is_finite() => return None,
        // One of the two is in order, and the other alone is off.
        _ if longitude.min(latitude) <= 90.0 && longitude.min(latitude) > 0.0 => return None,
        _ if has_minutes(longitude, 18_000.0) && has_minutes(latitude, 9000.0) => {
            "degrees and minutes run together (ddmm.mm), or projected meters; convert them to degrees"
        }
        // No projection of the Earth reaches further.
        2.1e7.. => {
            "degrees times 10^7 or 10^6; end the columns' names in E7 or E6, as in latitudeE7"
        }
        _ => {
            "projected meters, or else degrees times 10^7; reproject them to degrees, \
             or import them as Euclidean with --coords"
        }
    })
}

/// An angle as people write it: `52.52° N`, `W 73.9` or `52°31'12"N`.
fn spelled(text: &str, axis: usize) -> Option<f64> {
    let mut text = text.to_ascii_uppercase().replace("DEG", "°");
    for word in ["NORTH", "SOUTH", "EAST", "WEST"] {
        text = text.replace(word, &word[..1]);
    }
    let text = &*text;
    let [positive, negative] = if axis == 0 { ['E', 'W'] } else { ['N', 'S'] };
    let beside = |letter| text.strip_suffix(letter).or(text.strip_prefix(letter));
    let minus = || text.strip_prefix(['-', '\u{2212}']);
    let (sign, magnitude) = match beside(negative).or_else(minus) {
        Some(magnitude) => (-1.0, magnitude),
        None => (1.0, beside(positive).unwrap_or(text)),
    };
    // Bare numbers with spaces between them may be anything.
    if !text.contains(['°', 'º', positive, negative]) {
        return None;
    }
    let parts = magnitude.split(|x| "°º'′’\"″”: ".contains(x));
    let parts: Vec<_> = parts
        .filter(|x| !x.is_empty())
        .map(number)
        .collect::<Option<_>>()?;
    let (&whole, fractions) = parts.split_first()?;
    let is_sound = whole.is_sign_positive()
        && fractions.len() <= 2
        && (fractions.is_empty() || whole.fract() == 0.0)
        && fractions.iter().all(|part| (0.0..60.0).contains(part));
    let fraction = fractions.iter().rfold(0.0, |sum, part| (sum + part) / 60.0);
    is_sound.then_some(sign * (whole + fraction))
}
