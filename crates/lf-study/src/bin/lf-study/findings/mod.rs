//! What an experiment has to show. It knows nothing of how that is measured or written out.

pub mod claim;
pub mod table;

use claim::Claim;
use table::Table;

/// One experiment's part of the report.
#[derive(Default)]
pub struct Section {
    /// The experiment's name, which starts the name of each of its files.
    pub name: String,
    pub title: &'static str,
    pub introduction: String,
    pub claims: Vec<Claim>,
    pub plots: Vec<Plot>,
    pub tables: Vec<Table>,
}

pub struct Plot {
    pub name: &'static str,
    pub caption: String,
    pub svg: String,
}

impl Plot {
    pub fn new(name: &'static str, caption: impl Into<String>, svg: String) -> Self {
        let caption = caption.into();
        Self { name, caption, svg }
    }
}
