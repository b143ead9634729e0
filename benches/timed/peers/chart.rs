//! Draws the comparison with rstar as an SVG: one bar a cell, as long as the speedup.

use std::fmt::Write;

use anyhow::{Result, ensure};

use timed::report::{duration, ratio};

const WIDTH: f64 = 780.0;
const BARS_LEFT: f64 = 190.0;
const BARS_WIDTH: f64 = 380.0;
const TOP: f64 = 62.0;
const ROW_HEIGHT: f64 = 22.0;
const GROUP_GAP: f64 = 12.0;

/// One kind of query on one workload, with each side's seconds a query.
pub struct Cell {
    pub workload: String,
    pub kind: String,
    pub retrodb: f64,
    pub rstar: f64,
}

impl Cell {
    pub fn speedup(&self) -> f64 {
        self.rstar / self.retrodb
    }
}

pub fn draw(cells: &[Cell], size: usize) -> Result<String> {
    ensure!(!cells.is_empty(), "--chart needs the `rstar` section");
    let scale = BARS_WIDTH / cells.iter().map(Cell::speedup).fold(1.0, f64::max);
    let mut rows = String::new();
    let mut y = TOP;
    for group in cells.chunk_by(|a, b| a.workload == b.workload) {
        let workload = &group[0].workload;
        writeln!(
            rows,
            r#"<text x="16" y="{y}" font-weight="bold">{workload}</text>"#
        )?;
        for cell in group {
            let (kind, length) = (&cell.kind, cell.speedup() * scale);
            let (top, label_left) = (y - 13.0, BARS_LEFT + length.max(scale) + 6.0);
            let speedup = ratio(cell.speedup());
            let (ours, theirs) = (duration(cell.retrodb), duration(cell.rstar));
            writeln!(
                rows,
                r##"<text x="100" y="{y}">{kind}</text>
<rect x="{BARS_LEFT}" y="{top}" width="{length:.1}" height="17" fill="#5b9bd5"/>
<text x="{label_left:.1}" y="{y}">{speedup} <tspan fill="#666">{ours} vs {theirs}</tspan></text>"##
            )?;
            y += ROW_HEIGHT;
        }
        y += GROUP_GAP;
    }
    let (even, line_top, line_bottom) = (BARS_LEFT + scale, TOP - 18.0, y - ROW_HEIGHT);
    let height = y + 10.0;
    Ok(format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="16" y="26" font-size="16">Exact queries on {size} lifespans: retrodb's speed as a multiple of rstar's</text>
{rows}<path d="M{even:.1} {line_top}V{line_bottom}" stroke="#222" stroke-dasharray="4 3"/>
<text x="{even:.1}" y="{label}" text-anchor="middle">rstar</text>
</svg>
"##,
        label = line_bottom + 15.0,
    ))
}
