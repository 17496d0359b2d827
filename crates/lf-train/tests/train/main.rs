//! Training, through the library and through `lflock-train`.

mod algorithm;
mod checkpoints;
mod command;
mod interruptions;
mod learning;
mod presets;
mod routes;
mod support;
