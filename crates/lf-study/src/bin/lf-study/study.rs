//! What an experiment draws its findings from.

use crate::library::Library;
use crate::results::Results;
use crate::settings::Settings;

pub struct Study<'a> {
    pub settings: &'a Settings,
    pub library: &'a Library,
    pub results: &'a Results,
}
