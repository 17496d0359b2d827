//! Ways from results to findings that several experiments share.

pub mod plots;
pub mod tables;
pub mod worth;
