//! Legends, set in columns below the axes. Those of `plotters` are one column, on top of the data.

use plotters::style::RGBColor;

use crate::canvas::{Align, Canvas, Rect};
use crate::style::{Look, TICK_SIZE};
use crate::text;

const ROW: f64 = 18.0;
const KEY: f64 = 32.0;
const KEY_GAP: f64 = 6.0;
const COLUMN_GAP: f64 = 16.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Key {
    Look(Look),
    Fill(RGBColor),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Legend(Vec<(String, Key)>);

/// Entries without a label are left out, and so are repeats.
impl<'a> FromIterator<(&'a str, Key)> for Legend {
    fn from_iter<I: IntoIterator<Item = (&'a str, Key)>>(entries: I) -> Self {
        let mut kept = Vec::new();
        for (label, key) in entries {
            let entry = (label.to_owned(), key);
            if !label.is_empty() && !kept.contains(&entry) {
                kept.push(entry);
            }
        }
        Self(kept)
    }
}

impl Legend {
    /// The fewest rows that fit into `room`, and the widths of the columns then.
    fn layout(&self, room: f64) -> (usize, Vec<f64>) {
        let width =
            |(label, _): &(String, Key)| KEY + KEY_GAP + text::width(label, TICK_SIZE) + COLUMN_GAP;
        let widths: Vec<f64> = self.0.iter().map(|entry| width(entry).min(room)).collect();
        let columns = |rows| {
            widths
                .chunks(rows)
                .map(|c| c.iter().copied().fold(0.0, f64::max))
        };
        let fitting = (1..widths.len()).find(|&rows| columns(rows).sum::<f64>() <= room);
        let rows = fitting.unwrap_or(widths.len());
        (rows, columns(rows.max(1)).collect())
    }

    pub fn height(&self, room: f64) -> f64 {
        match self.layout(room).0 {
            0 => 0.0,
            rows => rows as f64 * ROW + 8.0,
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let (rows, widths) = self.layout(area.width());
        let mut x = area.centre()[0] - (widths.iter().sum::<f64>() - COLUMN_GAP) / 2.0;
        for (column, width) in self.0.chunks(rows.max(1)).zip(widths) {
            for (row, (label, key)) in column.iter().enumerate() {
                let y = area.top + (row as f64 + 0.5) * ROW;
                if let Key::Look(look @ Look { width: 0.1.., .. }) = key {
                    canvas.layer(area, look.dash, |pen| {
                        look.draw_line(pen, &[[x, y], [x + KEY, y]])
                    });
                }
                canvas.draw(|pen| {
                    match key {
                        Key::Look(look) => look.draw_marker(pen, [x + KEY / 2.0, y]),
                        Key::Fill(colour) => pen.polygon(
                            &Rect::new(x + KEY - 18.0, y - 5.5, 18.0, 11.0).outline(),
                            *colour,
                        ),
                    }
                    let label =
                        text::shorten(label, TICK_SIZE, area.width() - KEY - KEY_GAP - COLUMN_GAP);
                    pen.text(&label, [x + KEY + KEY_GAP, y + 1.0], TICK_SIZE, Align::Left);
                });
            }
            x += width;
        }
    }
}
