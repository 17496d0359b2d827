//! The networks' symmetries and sizes, and the weights file.

mod architecture;
mod fade;
mod file;
mod network;
mod pinned;
mod routes;
mod shipped;
mod support;
