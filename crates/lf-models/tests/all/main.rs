//! The models against their formulas, and the fast likelihood against the plain one.

mod births;
mod likelihood;
mod linearisation;
mod logs;
mod models;
mod noise;
mod refusals;
mod sensors;
mod simulation;
mod support;
