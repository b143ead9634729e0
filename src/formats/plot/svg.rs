//! The SVG document: it grows downward from its title, and ends with a legend.

use unicode_width::UnicodeWidthStr;

use crate::formats::text::{printable, shorten, xml};

pub const WIDTH: f64 = 960.0;
/// The left edge of the map and of the time axis, and the space above the first of them.
pub const LEFT: f64 = 84.0;
pub const TOP: f64 = 68.0;
pub const FRAME_WIDTH: f64 = 840.0;

// Blue and orange stay apart for the common kinds of color blindness.
pub const BLUE: &str = "#1f5fa8";
pub const ORANGE: &str = "#d9540b";
pub const GRAY: &str = "#7d8896";
pub const INK: &str = "#1d2430";
pub const GRID: &str = "#e2e6eb";

/// A place in the picture, from its top left corner.
pub type Pixel = [f64; 2];

/// The height of a map, whose other edges are fixed.
pub struct Frame {
    pub height: f64,
}

#[derive(Clone, Copy)]
pub enum Mark {
    Dot,
    Ring,
    Cross,
    Line,
    /// A square of this opacity.
    Shade(f64),
}

pub struct Svg {
    title: String,
    body: String,
    legend: Vec<(Mark, &'static str, String)>,
    /// Where the next part may start.
    pub bottom: f64,
}

impl Svg {
    pub fn new(title: &str, subtitle: &str) -> Self {
        let mut svg = Self {
            title: xml(title),
            body: String::new(),
            legend: Vec::new(),
            bottom: TOP,
        };
        svg.text(
            [LEFT, 32.0],
            r#"font-size="18" font-weight="bold""#,
            &shorten(title, 72),
        );
        svg.text([LEFT, 53.0], r#"font-size="13""#, subtitle);
        svg
    }

    fn push(&mut self, element: &str) {
        self.body.push_str(element);
        self.body.push('\n');
    }

    pub fn text(&mut self, [x, y]: Pixel, attributes: &str, text: &str) {
        self.push(&format!(
            r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#,
            xml(text)
        ));
    }

    /// Draws the path `data`, unless it is empty.
    pub fn stroke(&mut self, data: &str, color: &str, width: f64, attributes: &str) {
        if !data.is_empty() {
            self.push(&format!(
                r#"<path fill="none" stroke="{color}" stroke-width="{width}" {attributes} d="{data}"/>"#
            ));
        }
    }

    pub fn mark(&mut self, mark: Mark, color: &str, [x, y]: Pixel) {
        let start = format!("M{x:.1} {y:.1}");
        match mark {
            Mark::Dot => self.stroke(&(start + "h.01"), color, 7.0, r#"stroke-linecap="round""#),
            Mark::Ring => self.push(&format!(
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="6" fill="none" stroke="{color}" stroke-width="2.5"/>"#
            )),
            Mark::Cross => self.stroke(&(start + "m-6 0h12m-6-6v12"), color, 1.5, ""),
            Mark::Line => self.stroke(&(start + "m-7 0h14"), color, 1.5, ""),
            Mark::Shade(opacity) => {
                self.stroke(&(start + "m-6 0h12"), color, 12.0, &format!(r#"opacity="{opacity:.2}""#));
            }
        }
    }

    /// Keeps what `draw` draws inside the frame, give or take a dot on its edge.
    pub fn clipped(&mut self, frame: &Frame, draw: impl FnOnce(&mut Self)) {
        let (x, y, width, height) = (LEFT - 4.0, TOP - 4.0, FRAME_WIDTH + 8.0, frame.height + 8.0);
        self.push(&format!(
            r#"<clipPath id="frame"><rect x="{x}" y="{y}" width="{width}" height="{height}"/></clipPath>"#
        ));
        self.push(r#"<g clip-path="url(#frame)">"#);
        draw(self);
        self.push("</g>");
    }

    pub fn legend(&mut self, mark: Mark, color: &'static str, label: &str) {
        self.legend
            .push((mark, color, shorten(label, 100).into_owned()));
    }

    pub fn finish(mut self) -> String {
        let (mut x, mut y) = (LEFT, self.bottom + 12.0);
        for (mark, color, label) in std::mem::take(&mut self.legend) {
            // The viewer picks the font, so this allows for a wide one.
            let width = 36.0 + 6.8 * printable(&label).width() as f64;
            if x > LEFT && x + width > WIDTH {
                (x, y) = (LEFT, y + 20.0);
            }
            self.mark(mark, color, [x + 7.0, y]);
            self.text([x + 20.0, y + 4.0], "", &label);
            x += width;
        }
        let (height, Self { title, body, .. }) = ((y + 22.0).ceil(), self);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="sans-serif" font-size="12" fill="{INK}">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" fill="white"/>
{body}</svg>
"#
        )
    }
}
