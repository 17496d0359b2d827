//! The networks' symmetries and sizes, and the weights file.

mod architecture;
mod fade;
mod file;
mod network;
mod pinned;
mod shipped;
mod support;
