//! Layers of points and lines, each of a bounded size.

use std::collections::{BTreeMap, BTreeSet};

use super::svg::{FRAME_WIDTH, LEFT, Mark, Pixel, Svg, TOP};
use super::view::{Position, View};
use crate::formats::text::grouped;

/// More dots than this would merge into blots, so the layer shows density instead.
const MAX_DOTS: u64 = 15_000;
const CELL_PIXELS: usize = 5;
const SHADES: usize = 5;
/// A longer line is drawn through evenly spaced samples of its points.
const MAX_LINE_POINTS: usize = 8_000;
const COLUMNS: usize = FRAME_WIDTH as usize / CELL_PIXELS;

/// A layer of points, which takes any number of them in a fixed space.
pub struct Points<'v> {
    view: &'v View,
    pub total: u64,
    shown: u64,
    /// The pixels of the first [`MAX_DOTS`] in view.
    dots: BTreeSet<[i32; 2]>,
    /// How many are in each square cell, row by row.
    counts: Vec<u64>,
}

impl<'v> Points<'v> {
    pub fn new(view: &'v View) -> Self {
        let rows = (view.frame.height as usize).div_ceil(CELL_PIXELS);
        Self {
            view,
            total: 0,
            shown: 0,
            dots: BTreeSet::new(),
            counts: vec![0; COLUMNS * rows],
        }
    }

    pub fn of(view: &'v View, positions: impl Iterator<Item = Position>) -> Self {
        let mut points = Self::new(view);
        positions.for_each(|position| points.add(position));
        points
    }

    pub fn add(&mut self, position: Position) {
        self.total += 1;
        let Some([x, y]) = self.view.visible(position) else {
            return;
        };
        self.shown += 1;
        if self.shown <= MAX_DOTS {
            self.dots.insert([x, y].map(|x| x.round() as i32));
        }
        let column = ((x - LEFT) as usize / CELL_PIXELS).min(COLUMNS - 1);
        let row = ((y - TOP) as usize / CELL_PIXELS).min(self.counts.len() / COLUMNS - 1);
        self.counts[row * COLUMNS + column] += 1;
    }

    /// Draws a dot for each position in view, or their density if they are many.
    pub fn draw(&self, svg: &mut Svg, color: &'static str, what: &str) {
        let label = tally(self.shown, self.total, what);
        if self.shown > MAX_DOTS {
            return density(svg, &self.counts, color, &label);
        }
        let dots = &self.dots;
        let diameter = match dots.len() {
            ..=300 => 7.0,
            301..=1500 => 4.5,
            _ => 2.8,
        };
        // A very short stroke with round ends is the fewest bytes that make a dot.
        let data: String = dots.iter().map(|[x, y]| format!("M{x} {y}h.01")).collect();
        svg.stroke(&data, color, diameter, r#"stroke-linecap="round""#);
        svg.legend(Mark::Dot, color, &label);
    }
}

/// Shades square cells by their counts, on a logarithmic scale.
fn density(svg: &mut Svg, counts: &[u64], color: &'static str, label: &str) {
    let most = counts.iter().copied().max().unwrap_or(1);
    let mut ceilings: Vec<_> = (1..=SHADES)
        .map(|shade| (most as f64).powf(shade as f64 / SHADES as f64).round() as u64)
        .collect();
    ceilings.dedup();
    let shade_of =
        |&count: &u64| (count > 0).then(|| ceilings.partition_point(|&ceiling| ceiling < count));

    // Each shade is one path of thick horizontal strokes, one for each run of its cells.
    let mut paths = BTreeMap::<usize, String>::new();
    for (row, cells) in counts.chunks(COLUMNS).enumerate() {
        let y = TOP + (row as f64 + 0.5) * CELL_PIXELS as f64;
        let (mut x, mut pens) = (0, [None; SHADES]);
        for run in cells.chunk_by(|a, b| shade_of(a) == shade_of(b)) {
            let width = run.len() * CELL_PIXELS;
            if let Some(shade) = run.first().and_then(shade_of) {
                *paths.entry(shade).or_default() += &match pens[shade].replace(x + width) {
                    Some(pen) => format!("m{} 0h{width}", x - pen),
                    None => format!("M{} {y}h{width}", LEFT + x as f64),
                };
            }
            x += width;
        }
    }
    svg.legend(Mark::Dot, color, &format!("{label}; in a square:"));
    for (shade, data) in paths {
        let opacity = 0.1 + 0.9 * (shade + 1) as f64 / ceilings.len() as f64;
        let attributes = format!(r#"opacity="{opacity:.2}" shape-rendering="crispEdges""#);
        svg.stroke(&data, color, CELL_PIXELS as f64, &attributes);
        let floor = shade
            .checked_sub(1)
            .map_or(1, |lighter| ceilings[lighter] + 1);
        let range = match ceilings[shade] {
            ceiling if ceiling == floor => grouped(floor),
            ceiling => format!("{}–{}", grouped(floor), grouped(ceiling)),
        };
        svg.legend(Mark::Shade(opacity), color, &range);
    }
}

/// Draws a line through positions, each with whether it joins the one before.
/// Gives `n` if only every n-th step could be kept.
pub fn line(
    svg: &mut Svg,
    view: &View,
    positions: impl Iterator<Item = (Position, bool)>,
    color: &str,
) -> usize {
    // Half pixels keep a curve smooth.
    let snap = |pixel: Pixel| pixel.map(|x| (x * 2.0).round() as i32);
    let mut corners: Vec<_> = positions
        .map(|(position, joins)| (snap(view.pixel(position)), joins))
        .collect();
    corners.dedup_by(|next, last| next.1 && next.0 == last.0);
    let stride = corners.len().div_ceil(MAX_LINE_POINTS).max(1);

    let mut data = String::new();
    let mut previous: Option<[i32; 2]> = None;
    for steps in corners.chunks(stride) {
        let Some(&(corner, _)) = steps.last() else {
            continue;
        };
        let unsnap = |corner: [i32; 2]| corner.map(|x| f64::from(x) / 2.0);
        let [x, y] = unsnap(corner);
        let joins = previous.replace(corner).is_some_and(|from| {
            let is_unbroken = steps.iter().all(|&(_, joins)| joins);
            is_unbroken && !view.wraps_between(unsnap(from), [x, y])
        });
        data += &format!("{}{x} {y}", if joins { 'L' } else { 'M' });
    }
    let width = if stride > 1 { 0.6 } else { 1.5 };
    svg.stroke(&data, color, width, r#"stroke-linejoin="round""#);
    stride
}

/// How many of a layer's points are shown: `12 alive`, or `12 in view of 3,996 alive`.
fn tally(shown: u64, total: u64, what: &str) -> String {
    let [shown, total] = [shown, total].map(grouped);
    if shown == total {
        format!("{total} {what}")
    } else {
        format!("{shown} in view of {total} {what}")
    }
}
