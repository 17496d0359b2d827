//! Colours, dashes and markers.

use plotters::style::{BLACK, Color, RGBColor, WHITE};

use crate::canvas::{Pen, Point};

pub(crate) const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub(crate) const GREY: RGBColor = RGBColor(0xaa, 0xaa, 0xaa);
pub(crate) const GRID: RGBColor = RGBColor(0xe6, 0xe6, 0xe6);

/// Sizes of text, in pixels.
pub(crate) const TICK_SIZE: f64 = 12.0;
pub(crate) const LABEL_SIZE: f64 = 13.0;
pub(crate) const TITLE_SIZE: f64 = 14.5;

/// Okabe and Ito's palette without its yellow, which is too faint on white.
pub(crate) const PALETTE: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    BLACK,
];

const DASHES: [&[f64]; 5] = [
    &[],
    &[7.0, 3.5],
    &[2.0, 2.5],
    &[8.0, 3.0, 2.0, 3.0],
    &[13.0, 3.5],
];

const MARKERS: [Marker; 6] = [
    Marker::Circle,
    Marker::Polygon(&[[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]]),
    Marker::Polygon(&[[0.0, -1.25], [1.1, 0.75], [-1.1, 0.75]]),
    Marker::Polygon(&[[0.0, -1.25], [1.1, 0.0], [0.0, 1.25], [-1.1, 0.0]]),
    Marker::Polygon(&[[0.0, 1.25], [1.1, -0.75], [-1.1, -0.75]]),
    Marker::Polygon(&[[1.25, 0.0], [-0.75, 1.1], [-0.75, -1.1]]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Marker {
    Circle,
    Cross,
    /// Corners, in units of the marker's radius.
    Polygon(&'static [Point]),
}

/// How a series is drawn. Sizes are in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Look {
    pub colour: RGBColor,
    pub opacity: f64,
    /// 0 for no line.
    pub width: f64,
    pub dash: &'static [f64],
    pub marker: Marker,
    /// 0 for no marker.
    pub radius: f64,
    pub hollow: bool,
    /// Whether a dark edge sets the series off from a coloured background.
    pub edged: bool,
}

impl Look {
    /// The first twelve looks differ in their markers alone, and in colour or dash too.
    pub fn nth(index: usize) -> Self {
        Self {
            colour: PALETTE[index % PALETTE.len()],
            opacity: 1.0,
            width: 1.6,
            dash: DASHES[index % DASHES.len()],
            marker: MARKERS[index % MARKERS.len()],
            radius: 3.2,
            hollow: index / MARKERS.len() % 2 == 1,
            edged: false,
        }
    }

    pub fn draw_line(&self, pen: &mut Pen, points: &[Point]) {
        if self.edged {
            pen.line(points, INK, self.width + 1.0);
        }
        pen.line(points, self.colour.mix(self.opacity), self.width);
    }

    pub fn draw_marker(&self, pen: &mut Pen, [x, y]: Point) {
        let radius = self.radius;
        let fill = if self.hollow { WHITE } else { self.colour }.mix(self.opacity);
        let edge = if self.edged {
            Some((INK, 0.7))
        } else {
            self.hollow.then_some((self.colour, 1.2))
        };
        let place = |&[dx, dy]: &Point| [x + dx * radius, y + dy * radius];
        match self.marker {
            _ if radius == 0.0 => {}
            Marker::Circle => {
                pen.circle([x, y], radius, fill, None);
                if let Some((colour, width)) = edge {
                    pen.circle([x, y], radius, colour, Some(width));
                }
            }
            Marker::Cross => {
                let strokes = [
                    [-1.0, -1.0],
                    [1.0, 1.0],
                    [0.0, 0.0],
                    [-1.0, 1.0],
                    [1.0, -1.0],
                ];
                let width = if self.edged { 2.2 } else { 1.0 };
                Self { width, ..*self }.draw_line(pen, &strokes.each_ref().map(place));
            }
            Marker::Polygon(corners) => {
                let corners: Vec<Point> = corners.iter().map(place).collect();
                pen.polygon(&corners, fill);
                if let Some((colour, width)) = edge {
                    pen.line(&[&corners[..], &corners[..1]].concat(), colour, width);
                }
            }
        }
    }
}

/// The colour of the `index`th filled area: the palette, then its pale tints.
pub(crate) fn fill(index: usize) -> RGBColor {
    let RGBColor(r, g, b) = PALETTE[index % PALETTE.len()];
    let pale = index / PALETTE.len() % 2 == 1;
    let tint = |channel: u8| if pale { 170 + channel / 3 } else { channel };
    RGBColor(tint(r), tint(g), tint(b))
}
