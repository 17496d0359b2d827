//! Drawing in pixels on the SVG backend of `plotters`.
//!
//! That backend has whole-number coordinates, and neither clipping nor dash arrays. So it draws
//! in tenths of a pixel, and each layer is a nested `<svg>`, which clips, in a styled group.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::{Error, text};

const UNITS_PER_PIXEL: f64 = 10.0;
const FONT: FontFamily = FontFamily::Name("Helvetica, Arial, sans-serif");
/// The backend divides font sizes by this.
const FONT_FACTOR: f64 = 1.24;

pub(crate) type Point = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn new(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self {
            left,
            top,
            right: left + width,
            bottom: top + height,
        }
    }

    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Point {
        [
            self.left.midpoint(self.right),
            self.top.midpoint(self.bottom),
        ]
    }

    pub fn outline(&self) -> [Point; 5] {
        let Self {
            left,
            top,
            right,
            bottom,
        } = *self;
        [
            [left, top],
            [right, top],
            [right, bottom],
            [left, bottom],
            [left, top],
        ]
    }
}

pub(crate) fn units(pixels: f64) -> i32 {
    (pixels.clamp(-1e6, 1e6) * UNITS_PER_PIXEL).round() as i32
}

pub(crate) fn font(size: f64) -> TextStyle<'static> {
    FontDesc::new(
        FONT,
        f64::from(units(size)) * FONT_FACTOR,
        FontStyle::Normal,
    )
    .color(&crate::style::INK)
}

pub(crate) struct Canvas {
    svg: String,
    page: Rect,
    failure: Option<String>,
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let (w, h) = (units(width), units(height));
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {w} {h}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{w}\" height=\"{h}\" fill=\"#FFFFFF\"/>\n"
        );
        Self {
            svg,
            page: Rect::new(0.0, 0.0, width, height),
            failure: None,
        }
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Pen)) {
        self.layer(self.page, &[], draw);
    }

    /// Lends the whole page, in [`units`], to the charts of `plotters`.
    pub fn chart<E: ToString>(
        &mut self,
        draw: impl FnOnce(DrawingArea<SVGBackend, Shift>) -> Result<(), E>,
    ) {
        let size = (
            units(self.page.width()) as u32,
            units(self.page.height()) as u32,
        );
        if let Err(error) = draw(SVGBackend::with_string(&mut self.svg, size).into_drawing_area()) {
            self.failure = Some(error.to_string());
        }
    }

    /// Draws within `clip`, with every line dashed as `dash` says.
    pub fn layer(&mut self, clip: Rect, dash: &[f64], draw: impl FnOnce(&mut Pen)) {
        let origin = (units(clip.left), units(clip.top));
        self.svg += &format!("<g transform=\"translate({} {})\"", origin.0, origin.1);
        if !dash.is_empty() {
            let lengths: Vec<_> = dash.iter().map(|&d| units(d).to_string()).collect();
            self.svg += &format!(" stroke-dasharray=\"{}\"", lengths.join(" "));
        }
        self.svg.push('>');
        let size = (
            units(clip.width()).max(1) as u32,
            units(clip.height()).max(1) as u32,
        );
        let backend = SVGBackend::with_string(&mut self.svg, size);
        draw(&mut Pen {
            backend,
            origin,
            failure: &mut self.failure,
        });
        self.svg += "</g>\n";
    }

    /// Fills `area` with rows of `columns` cells, given from the top as indices into `colours`.
    /// One path for each colour takes far fewer bytes than one element for each cell.
    pub fn cells(
        &mut self,
        clip: Rect,
        area: Rect,
        columns: usize,
        cells: &[Option<usize>],
        colours: &[RGBColor],
    ) {
        let mut paths = vec![String::new(); colours.len()];
        for (y, row) in cells.chunks(columns).enumerate() {
            let mut x = 0;
            for run in row.chunk_by(|a, b| a == b) {
                if let Some(colour) = run[0] {
                    paths[colour] += &format!("M{x} {y}h{}v1H{x}z", run.len());
                }
                x += run.len();
            }
        }
        let place = |r: Rect, [x, y]: Point| {
            let [x, y, w, h] = [r.left - x, r.top - y, r.width(), r.height()].map(units);
            format!("x=\"{x}\" y=\"{y}\" width=\"{w}\" height=\"{h}\"")
        };
        self.svg += &format!(
            "<svg {}><svg {} viewBox=\"0 0 {columns} {}\" preserveAspectRatio=\"none\" \
             shape-rendering=\"crispEdges\">\n",
            place(clip, [0.0, 0.0]),
            place(area, [clip.left, clip.top]),
            cells.len() / columns,
        );
        for (path, RGBColor(r, g, b)) in paths.iter().zip(colours) {
            if !path.is_empty() {
                self.svg += &format!("<path fill=\"#{r:02X}{g:02X}{b:02X}\" d=\"{path}\"/>\n");
            }
        }
        self.svg += "</svg></svg>\n";
    }

    pub fn finish(self) -> Result<String, Error> {
        match self.failure {
            Some(message) => Err(Error::Backend(message)),
            None => Ok(self.svg + "</svg>\n"),
        }
    }
}

/// Where text lies relative to its point.
#[derive(Clone, Copy)]
pub(crate) enum Align {
    Left,
    Centre,
    /// Reading upwards, ending at the point.
    Hanging,
}

/// Draws on one layer, in the pixels of the page. A failure is kept for [`Canvas::finish`].
pub(crate) struct Pen<'a> {
    backend: SVGBackend<'a>,
    origin: (i32, i32),
    failure: &'a mut Option<String>,
}

impl Pen<'_> {
    fn locate(&self, [x, y]: Point) -> (i32, i32) {
        (units(x) - self.origin.0, units(y) - self.origin.1)
    }

    fn note(&mut self, result: Result<(), impl ToString>) {
        if let Err(error) = result {
            *self.failure = Some(error.to_string());
        }
    }

    pub fn line(&mut self, points: &[Point], colour: impl Color, width: f64) {
        let mut path: Vec<_> = points.iter().map(|&p| self.locate(p)).collect();
        path.dedup();
        let result = self
            .backend
            .draw_path(path, &colour.stroke_width(units(width) as u32));
        self.note(result);
    }

    pub fn polygon(&mut self, corners: &[Point], colour: impl Color) {
        let path: Vec<_> = corners.iter().map(|&p| self.locate(p)).collect();
        let result = self.backend.fill_polygon(path, &colour.filled());
        self.note(result);
    }

    /// A ring of width `ring`, or else a disc.
    pub fn circle(&mut self, centre: Point, radius: f64, colour: impl Color, ring: Option<f64>) {
        let style = colour.stroke_width(units(ring.unwrap_or(0.0)) as u32);
        let (centre, radius) = (self.locate(centre), units(radius) as u32);
        let result = self
            .backend
            .draw_circle(centre, radius, &style, ring.is_none());
        self.note(result);
    }

    /// A vertical bar with a cap at each end.
    pub fn error_bar(&mut self, x: f64, [low, high]: [f64; 2], colour: impl Color) {
        let (left, right) = (x - 2.5, x + 2.5);
        let path = [
            [left, low],
            [right, low],
            [x, low],
            [x, high],
            [left, high],
            [right, high],
        ];
        self.line(&path, colour, 1.0);
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, align: Align) {
        if text.is_empty() {
            return;
        }
        let (anchor, turn) = match align {
            Align::Left => (HPos::Left, FontTransform::None),
            Align::Centre => (HPos::Center, FontTransform::None),
            Align::Hanging => (HPos::Right, FontTransform::Rotate270),
        };
        let style = font(size)
            .transform(turn)
            .pos(Pos::new(anchor, VPos::Center));
        let result = self
            .backend
            .draw_text(&text::printable(text), &style, self.locate(at));
        self.note(result);
    }

    /// Centred text that shrinks, and in the end is cut short, to fit into `room`.
    pub fn title(&mut self, text: &str, at: Point, size: f64, room: f64) {
        let size = text::fitting_size(text, size, room);
        self.text(&text::shorten(text, size, room), at, size, Align::Centre);
    }
}
