//! Gathering rows that are in order into a frame for each time and tag.
//!
//! It gives the frames of a [`Gatherer`](super::gather::Gatherer) with less work: no row
//! can be late, so there is nothing to remember about a tag.

use super::Draft;
use super::entries::Entry;

#[derive(Default)]
pub(super) struct Moments {
    /// The rows of the latest time, and those of the time before, sorted by tag.
    open: Drafts,
    complete: Drafts,
    /// The frame that was handed out, and where the next begins, in `complete`.
    current: usize,
    next: usize,
}

/// A list whose items keep their memory when it is emptied.
#[derive(Default)]
struct Drafts {
    items: Vec<Draft>,
    len: usize,
}

impl Moments {
    /// Takes in a row, once all complete frames have been handed out.
    #[inline]
    pub(super) fn add(&mut self, entry: &Entry) {
        if self.open.len > 0 && self.open.items[0].time != entry.time {
            self.close();
        }
        let Drafts { items, len } = &mut self.open;
        match items[..*len].last_mut() {
            Some(last) if last.tag == entry.tag => {
                last.add(entry.time, entry.stamp, entry.readings)
            }
            _ => {
                if *len == items.len() {
                    items.push(Draft::default());
                }
                items[*len].begin(entry);
                *len += 1;
            }
        }
    }

    /// Completes the frames of the latest time.
    pub(super) fn close(&mut self) {
        std::mem::swap(&mut self.open, &mut self.complete);
        (self.open.len, self.next) = (0, 0);
        self.complete.items[..self.complete.len].sort_unstable_by(|a, b| a.tag.cmp(&b.tag));
    }

    /// Moves on to the next complete frame. Returns whether there was one.
    #[inline]
    pub(super) fn advance(&mut self) -> bool {
        let [frame, rest @ ..] = &mut self.complete.items[self.next..self.complete.len] else {
            return false;
        };
        (self.current, self.next) = (self.next, self.next + 1);
        for part in rest {
            if part.tag != frame.tag {
                break;
            }
            frame.add(part.time, &part.stamp, &part.readings);
            self.next += 1;
        }
        frame.sort_readings();
        true
    }

    pub(super) fn frame(&self) -> &Draft {
        &self.complete.items[self.current]
    }
}
