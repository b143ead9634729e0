//! Axes: ticks at round numbers, round degrees or round dates.

use std::ops::Range;

use crate::{Clock, Space};
use jiff::civil::Date;

use super::svg::{FRAME_WIDTH, GRAY, GRID, LEFT, Svg, TOP};
use super::view::{View, length};
use crate::formats::schema_text::axis_names;
use crate::formats::{text, time_text};

pub const CENTERED: &str = r#"text-anchor="middle""#;

/// Draws the frame, its grid or graticule, and their labels.
pub fn draw(svg: &mut Svg, view: &View) {
    let (height, is_globe) = (view.frame.height, view.space == Space::Geographic);
    let bottom = TOP + height;
    let mut grid = String::new();
    for (fraction, value) in ticks(&view.x, 8.0, is_globe) {
        let x = LEFT + fraction * FRAME_WIDTH;
        grid += &format!("M{x:.1} {TOP}v{height}");
        let label = if is_globe {
            degrees(value, ["W", "E"])
        } else {
            rounded(value)
        };
        svg.text([x, bottom + 18.0], CENTERED, &label);
    }
    if view.space.dimensions() > 1 {
        for (fraction, value) in ticks(&view.y, height / 60.0, is_globe) {
            let y = bottom - fraction * height;
            grid += &format!("M{LEFT} {y:.1}h{FRAME_WIDTH}");
            let label = if is_globe {
                degrees(value, ["S", "N"])
            } else {
                rounded(value)
            };
            // A long label would run off the picture's edge, so it goes inside the frame.
            match label.chars().count() {
                ..=10 => svg.text([LEFT - 8.0, y + 4.0], r#"text-anchor="end""#, &label),
                _ => svg.text([LEFT + 4.0, y - 4.0], "", &label),
            }
        }
    }
    svg.stroke(&grid, GRID, 1.0, "");
    svg.stroke(
        &format!("M{LEFT} {TOP}h{FRAME_WIDTH}v{height}H{LEFT}z"),
        GRAY,
        1.0,
        "",
    );
    svg.bottom = bottom + 30.0;
    if !is_globe {
        let places = [[LEFT + FRAME_WIDTH / 2.0, bottom + 36.0], [24.0, TOP - 8.0]];
        for (name, place) in axis_names(view.space).into_iter().zip(places) {
            svg.text(place, r#"font-style="italic""#, name);
        }
        svg.bottom += 14.0;
    }
}

/// The smallest of 1, 2 or 5 times a power of ten that is at least `least`, as digit and exponent.
fn round_step(least: f64) -> (i64, i32) {
    let exponent = least.log10().floor() as i32;
    let digit = [1, 2, 5]
        .into_iter()
        .find(|&digit| scaled(digit, exponent) >= least);
    (digit.unwrap_or(10), exponent)
}

/// Through text, because multiplying by a power of ten would leave noise in a label.
fn scaled(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or_default()
}

/// At most about `count` round values in the range, each with its fraction of the way along.
fn ticks(range: &Range<f64>, count: f64, is_globe: bool) -> Vec<(f64, f64)> {
    let least = length(range) / count;
    let (digits, exponent) = match [15, 30, 60].into_iter().find(|&step| step as f64 >= least) {
        Some(step) if is_globe && least > 10.0 => (step, 0),
        _ => round_step(least),
    };
    let step = scaled(digits, exponent);
    let multiples = (range.start / step).ceil() as i64..=(range.end / step).floor() as i64;
    let values = multiples
        .take(20)
        .map(|multiple| scaled(multiple.saturating_mul(digits), exponent));
    values
        .map(|value| ((value - range.start) / length(range), value))
        .collect()
}

fn rounded(value: f64) -> String {
    let (plain, scientific) = (text::number(value), format!("{value:e}"));
    if plain.len() > 8 && scientific.len() < plain.len() {
        scientific
    } else {
        plain
    }
}

fn degrees(value: f64, [negative, positive]: [&str; 2]) -> String {
    let turned = value - 360.0 * (value / 360.0).round();
    // Turning leaves noise in the last digits.
    let size = (turned.abs() * 1e11).round() / 1e11;
    let side = match turned {
        _ if size == 0.0 || size == 180.0 => "",
        ..0.0 => negative,
        _ => positive,
    };
    format!("{}°{side}", rounded(size))
}

/// A few round times from `first` to `last`, with their labels.
pub fn time_ticks(first: i64, last: i64, clock: Clock) -> Vec<(i64, String)> {
    const SECOND: i64 = 1_000_000;
    const DAY_SECONDS: i64 = 86_400;
    const STEP_SECONDS: [i64; 18] = [
        1,
        2,
        5,
        15,
        30,
        60,
        120,
        300,
        900,
        1800,
        3600,
        7200,
        21_600,
        43_200,
        DAY_SECONDS,
        2 * DAY_SECONDS,
        7 * DAY_SECONDS,
        14 * DAY_SECONDS,
    ];
    let least = (last.abs_diff(first) as f64 / 5.0).max(1.0);
    let (digit, exponent) = round_step(least);
    let mut step = scaled(digit, exponent) as i64;
    if clock == Clock::Utc && step > SECOND {
        match STEP_SECONDS
            .into_iter()
            .find(|&seconds| (seconds * SECOND) as f64 >= least)
        {
            Some(seconds) => step = seconds * SECOND,
            None => {
                if let Some(ticks) = month_ticks(first, last) {
                    return ticks;
                }
            }
        }
    }
    let multiples = first.div_euclid(step)..=last.div_euclid(step);
    let times = multiples
        .filter_map(|multiple| multiple.checked_mul(step))
        .filter(|&time| time >= first);
    times
        .map(|time| (time, time_text::format(time, clock)))
        .collect()
}

/// Ticks at the starts of months or years, if both ends have dates.
fn month_ticks(first: i64, last: i64) -> Option<Vec<(i64, String)>> {
    let month_of = |time| {
        let civil = time_text::to_civil(time)?;
        Some(i64::from(civil.year()) * 12 + i64::from(civil.month()) - 1)
    };
    let (start, end) = (month_of(first)?, month_of(last)?);
    let least = (end - start) as f64 / 8.0;
    let step = [1, 2, 3, 6, 12]
        .into_iter()
        .find(|&months| months as f64 >= least)
        .unwrap_or_else(|| {
            let (digit, exponent) = round_step(least / 12.0);
            12 * scaled(digit, exponent) as i64
        });
    let ticks = (start / step..=end / step).filter_map(|multiple| {
        let (year, month) = (multiple * step / 12, multiple * step % 12 + 1);
        let time =
            time_text::from_civil(Date::new(year as i16, month as i8, 1).ok()?.at(0, 0, 0, 0));
        let label = if step < 12 {
            format!("{year:04}-{month:02}")
        } else {
            format!("{year:04}")
        };
        (time >= first).then_some((time, label))
    });
    Some(ticks.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round() {
        let labels = |range, is_globe, label: fn(f64) -> String| {
            let ticks = ticks(&range, 4.0, is_globe).into_iter();
            ticks
                .map(|(_, value)| label(value))
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(0.05..0.41, false, rounded), "0.1 0.2 0.3 0.4");
        assert_eq!(labels(-1e150..1.1e150, false, rounded), "-1e150 0 1e150");
        assert_eq!(
            labels(179.85..180.15, true, |x| degrees(x, ["W", "E"])),
            "179.9°E 180° 179.9°W"
        );
    }

    #[test]
    fn time_ticks_are_round_and_never_overflow() {
        let labels = |first, last, clock| {
            time_ticks(first, last, clock)
                .into_iter()
                .map(|(_, label)| label)
                .collect::<Vec<_>>()
                .join(", ")
        };
        let day = 86_400_000_000;
        assert_eq!(labels(-3, 7, Clock::Ticks), "-2, 0, 2, 4, 6");
        assert_eq!(
            labels(1, 100 * day, Clock::Utc),
            "1970-02, 1970-03, 1970-04"
        );
        assert_eq!(
            labels(-9000 * day, 9000 * day, Clock::Utc),
            "1950, 1960, 1970, 1980, 1990"
        );
        assert_eq!(
            labels(i64::MIN, i64::MAX, Clock::Ticks),
            "-5000000000000000000, 0, 5000000000000000000"
        );
        assert_eq!(time_ticks(i64::MAX - 1, i64::MAX, Clock::Utc).len(), 2);
    }
}
