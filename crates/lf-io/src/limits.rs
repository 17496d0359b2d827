//! The largest input that the readers take. Anything larger is refused before it is stored.
//!
//! The limits on sensors, targets and state size are in [`lf_models::limits`].

/// Bytes in one line of a table.
pub const LINE_BYTES: usize = 4 << 20;

/// Lines of text above the first row of a table.
pub const TITLE_LINES: usize = 100;

/// Bytes in a scenario file.
pub const SCENARIO_BYTES: usize = 16 << 20;

/// Bytes in the header of an NPY file.
pub const NPY_HEADER_BYTES: usize = 65_535;

/// Numbers held in memory from one file. Frames that are streamed do not count.
pub const VALUES: usize = lf_models::limits::VALUES;

/// Rows in one table of states.
pub const STATE_ROWS: usize = 20_000_000;

/// Rows in a log that is out of order, which has to be held in memory to be sorted.
pub const UNSORTED_ROWS: usize = 50_000_000;

/// Readings and frames that are held in memory from one log of a site.
pub const HELD_READINGS: usize = 60_000_000;

/// Bytes in the name of a tag or a run.
pub const NAME_BYTES: usize = 256;

/// Tags whose last time a reader remembers. Past this it forgets those longest silent.
pub const REMEMBERED_TAGS: usize = 100_000;

/// Steps that may be missing between two frames.
pub const GAP: u64 = 100_000;
