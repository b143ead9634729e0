//! One key's history: its path on the map, and its lifespans on a time axis.

use crate::{Clock, Entry, Lifespan};

use super::axes::{self, CENTERED};
use super::marks::{self, Points};
use super::svg::{BLUE, FRAME_WIDTH, GRAY, INK, LEFT, Mark, Svg};
use super::view::{Position, View, position};
use crate::formats::text::{counted, grouped, quoted, shorten};
use crate::formats::time_text;

const BAR_HEIGHT: f64 = 18.0;
/// A narrower bar is merged with its neighbor; a wider one is set off from it by a gap.
const MIN_BAR_PIXELS: f64 = 4.0;

pub type Step = (Lifespan, Position);

pub fn step(entry: Entry<'_>) -> Step {
    (entry.lifespan(), position(entry.point()))
}

/// Joins the key's points in the order of time, except across a gap in its life.
pub fn draw_path(svg: &mut Svg, view: &View, key: &[u8], track: &[Step], time: i64) {
    if track.is_empty() {
        return;
    }
    let mut previous_end = None;
    let steps = track.iter().map(|&(span, position)| {
        let joins = std::mem::replace(&mut previous_end, span.to) == Some(span.from);
        (position, joins)
    });
    let mut label = format!("track of {}", shorten(&quoted(key), 40));
    if let stride @ 2.. = marks::line(svg, view, steps, BLUE) {
        label += &format!(", through one point in {}", grouped(stride as u64));
    }
    svg.legend(Mark::Line, BLUE, &label);
    let what = if track.len() == 1 {
        "position"
    } else {
        "positions"
    };
    Points::of(view, track.iter().map(|step| step.1)).draw(svg, BLUE, what);
    let holds = |(span, _): &&Step| span.from <= time && span.to.is_none_or(|end| time < end);
    let held = track.iter().find(holds);
    if let Some(pixel) = held.and_then(|step| view.visible(step.1)) {
        svg.mark(Mark::Ring, INK, pixel);
        svg.legend(Mark::Ring, INK, "its position at that time");
    }
}

/// Draws a bar for each lifespan, and an arrow for one that never ends.
pub fn draw_lifespans(svg: &mut Svg, key: &[u8], track: &[Step], time: i64, clock: Clock) {
    let (Some((oldest, _)), Some((newest, _))) = (track.first(), track.last()) else {
        return;
    };
    let is_endless = newest.to.is_none();
    let (first, last) = (oldest.from, newest.to.unwrap_or(newest.from));
    let dated_width = if is_endless {
        FRAME_WIDTH - 60.0
    } else {
        FRAME_WIDTH
    };
    let x_of = |time: i64| {
        LEFT + dated_width * time.abs_diff(first) as f64 / last.abs_diff(first).max(1) as f64
    };
    let right = LEFT + FRAME_WIDTH;

    let mut bars: Vec<[f64; 2]> = Vec::new();
    for (span, _) in track {
        let (start, end) = (x_of(span.from), span.to.map_or(right - 12.0, x_of));
        match bars.last_mut() {
            Some([_, reach]) if start - *reach < 1.0 && end - start < MIN_BAR_PIXELS => {
                *reach = end
            }
            _ => bars.push([start, end]),
        }
    }
    let top = svg.bottom + 26.0;
    let (middle, axis) = (top + BAR_HEIGHT / 2.0, top + BAR_HEIGHT + 6.0);
    let bar = |&[start, end]: &[f64; 2]| {
        format!("M{start:.1} {middle}h{:.1}", (end - start - 1.0).max(1.0))
    };
    svg.stroke(
        &bars.iter().map(bar).collect::<String>(),
        BLUE,
        BAR_HEIGHT,
        "",
    );
    if is_endless {
        svg.stroke(&format!("M{} {top}l9 9l-9 9", right - 11.0), BLUE, 2.5, "");
    }
    let zone = if clock == Clock::Utc { " (UTC)" } else { "" };
    let key = shorten(&quoted(key), 40).into_owned();
    svg.text(
        [LEFT, top - 10.0],
        "",
        &format!(
            "Lifespans of {key} from {}{zone}",
            time_text::format(first, clock)
        ),
    );
    svg.legend(
        Mark::Shade(1.0),
        BLUE,
        &counted(track.len() as u64, "lifespan"),
    );

    let mut ruler = format!("M{LEFT} {axis}H{right}");
    for (tick, label) in axes::time_ticks(first, last, clock) {
        ruler += &format!("M{:.1} {axis}v5", x_of(tick));
        // Near the right edge, a long label moves left of its tick to stay in the picture.
        let x = x_of(tick).min(super::svg::WIDTH - 4.0 * label.len() as f64);
        svg.text([x, axis + 19.0], CENTERED, &label);
    }
    svg.stroke(&ruler, GRAY, 1.0, "");
    if (first..=last).contains(&time) {
        svg.stroke(
            &format!("M{:.1} {}V{axis}", x_of(time), top - 3.0),
            INK,
            2.0,
            "",
        );
        svg.mark(Mark::Ring, INK, [x_of(time), axis]);
    }
    svg.bottom = axis + 30.0;
}
