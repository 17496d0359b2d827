//! What `cargo xtask reproduce sites` and `cargo xtask reproduce ble` share.
//!
//! A [`Field`] calibrates a scenario and learns its routes as the commands do, and then tracks test
//! runs with each [`Entrant`]. This library serves those two programs, and may change with them.

mod field;
mod program;

pub use field::{Entrant, Field, Tracks};
pub use program::{Common, run_program, save};
