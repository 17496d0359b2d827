//! The models against their formulas, and the fast likelihood against the plain one.

mod likelihood;
mod linearisation;
mod models;
mod noise;
mod refusals;
mod simulation;
mod support;
