//! Lets binaries and tests find LibTorch without `LD_LIBRARY_PATH`.

fn main() {
    println!("cargo::rerun-if-env-changed=LIBTORCH");
    let unix = std::env::var_os("CARGO_CFG_UNIX").is_some();
    if let Some(root) = std::env::var("LIBTORCH").ok().filter(|_| unix) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{root}/lib");
    }
}
