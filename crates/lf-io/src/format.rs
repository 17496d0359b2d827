//! Telling the file formats apart.

use std::path::Path;

/// The format of a table file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Csv,
    Npy,
}

impl Format {
    /// NPY for the extension `npy` in any case, and CSV for everything else.
    pub(crate) fn of(path: &Path) -> Self {
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("npy") => Self::Npy,
            _ => Self::Csv,
        }
    }
}

/// Says what a file is, if its first bytes show that it is not text.
pub(crate) fn binary_kind(start: &[u8]) -> Option<&'static str> {
    const KINDS: [(&[u8], &str); 6] = [
        (
            crate::npy::MAGIC,
            "this is NPY data, which is read only from a file named *.npy",
        ),
        (
            b"PK\x03\x04",
            "this is a zip archive (.xlsx or .npz?); save it as CSV or NPY",
        ),
        (
            b"\xD0\xCF\x11\xE0",
            "this is an Excel workbook; save it as CSV",
        ),
        (b"\x1F\x8B", "this is compressed with gzip; unpack it first"),
        (b"\xFF\xFE\0\0", "this is UTF-32; save it as UTF-8"),
        (b"\0\0\xFE\xFF", "this is UTF-32; save it as UTF-8"),
    ];
    KINDS
        .iter()
        .find(|(magic, _)| start.starts_with(magic))
        .map(|&(_, kind)| kind)
}
