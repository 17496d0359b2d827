//! Lets macOS link the module without a Python library, as Linux does by itself.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
