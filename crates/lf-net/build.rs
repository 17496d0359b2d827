//! Links binaries and tests to all of LibTorch, and lets them find it without `LD_LIBRARY_PATH`.

fn main() {
    println!("cargo::rerun-if-env-changed=LIBTORCH");
    let unix = std::env::var_os("CARGO_CFG_UNIX").is_some();
    if let Some(root) = std::env::var("LIBTORCH").ok().filter(|_| unix) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{root}/lib");
    }
    // `libtorch.so` loads the CUDA backend, but no symbol of it is used, so the linker would drop
    // it. `tch` passes these flags only to its own programs.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-link-arg=-Wl,--no-as-needed");
        println!("cargo::rustc-link-arg=-ltorch");
    }
}
