//! Calibration against simulated sites whose faults are known.

mod blind;
mod code;
mod conduct;
mod sensors;
mod simulated;
mod surveyed;
