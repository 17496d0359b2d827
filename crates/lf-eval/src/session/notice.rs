//! What a session has to tell its user.

use std::fmt;

/// What a [`Notice`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NoticeKind {
    /// How the request for a tracker was met.
    Choice,
    /// Something that the log's reader passed over or put right.
    Input,
    /// A track looks lost.
    Lost,
    /// It has recovered.
    Recovered,
    /// A sensor was set aside.
    SetAside,
    /// It was taken back.
    TakenBack,
    /// A value looks like a code for no reading.
    Code,
    /// Wild readings were treated as missed.
    WildReading,
    /// Corrections were dropped because they were not finite.
    DroppedCorrection,
    /// A tag's filter failed, and began anew.
    Failed,
    /// Silent tags were dropped.
    Silence,
    /// Frames were skipped because too many tags were live.
    Crowded,
    /// Frames were skipped because they were older than their tag's last.
    Late,
}

/// One line for the user, which says where and what.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// What it is about.
    pub kind: NoticeKind,
    /// The line. It may repeat names from the log as they are.
    pub text: String,
}

impl Notice {
    /// Whether something is wrong. Otherwise it is only a note.
    pub fn is_warning(&self) -> bool {
        use NoticeKind::{Choice, Recovered, Silence, TakenBack};
        !matches!(self.kind, Choice | Recovered | TakenBack | Silence)
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
