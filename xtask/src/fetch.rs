//! Assembles a CPU-only LibTorch from Python wheels, at a tenth of the size of `pip install torch`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::cache::{lock, remove};

/// The release that `tch` is written for.
pub const VERSION: &str = "2.15.0";

/// `libtorch_cpu.so` links against these two, though it needs no GPU or driver.
const CUDA_WHEELS: [&str; 2] = ["nvidia-cuda-runtime==13.2.86", "nvidia-cuda-cupti==13.2.86"];

/// `libtorch_cuda.so` is left out, since `torch-sys` links it if it is there.
const LIBRARIES: [&str; 5] = [
    "libtorch_cpu.so",
    "libc10.so",
    "libgomp.so.1",
    "libcudart.so.13",
    "libcupti.so.13",
];

/// Names the wheels fully, so that the local Python's version does not matter.
const PIP_DOWNLOAD: &str = "-m pip download --no-deps --no-cache-dir --disable-pip-version-check \
    --only-binary=:all: --python-version 3.11 --implementation cp --abi cp311 \
    --platform manylinux_2_28_x86_64 --platform manylinux_2_25_x86_64 \
    --platform manylinux2014_x86_64";

/// The LibTorch folder in `cache`, fetched if need be. It appears complete or not at all.
pub fn ensure_in(cache: &Path) -> Result<PathBuf> {
    let folder = cache.join(format!("libtorch-{VERSION}"));
    if is_complete(&folder) {
        return Ok(folder);
    }
    check_platform(cfg!(all(
        target_os = "linux",
        target_arch = "x86_64",
        target_env = "gnu"
    )))?;
    check_tools()?;
    let _lock = lock(cache, "LibTorch")?;
    // Another process may have finished while this one waited.
    if !is_complete(&folder) {
        eprintln!(
            "Fetching LibTorch {VERSION} into {} (once)",
            folder.display()
        );
        let staging = cache.join("libtorch.partial");
        // An interrupted run leaves its staging folder behind.
        remove(&staging)?;
        let result = assemble(&staging, &folder);
        result.and(remove(&staging))?;
    }
    Ok(folder)
}

fn is_complete(folder: &Path) -> bool {
    let mut libraries = LIBRARIES.iter().chain(&["libtorch.so"]);
    folder.join("include/torch").is_dir()
        && libraries.all(|name| folder.join("lib").join(name).is_file())
}

fn alternative() -> String {
    format!(
        "Or bring your own LibTorch {VERSION}: set LIBTORCH to its folder, or run \
         `pip install torch=={VERSION}` and set LIBTORCH_USE_PYTORCH=1."
    )
}

fn check_platform(supported: bool) -> Result<()> {
    ensure!(
        supported,
        "LibTorch can be fetched only on x86-64 Linux with glibc; use such a machine.\n{}",
        alternative()
    );
    Ok(())
}

fn check_tools() -> Result<()> {
    for (program, args, what, package) in [
        ("python3", &["--version"][..], "Python 3", "python3"),
        ("python3", &["-m", "pip", "--version"], "pip", "python3-pip"),
        ("cc", &["--version"], "a C compiler (cc)", "g++"),
    ] {
        let status = Command::new(program)
            .args(args)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status();
        ensure!(
            status.is_ok_and(|status| status.success()),
            "fetching LibTorch needs {what}; install it (on Debian or Ubuntu: `apt-get install {package}`).\n{}",
            alternative()
        );
    }
    Ok(())
}

fn assemble(staging: &Path, folder: &Path) -> Result<()> {
    let (wheels, root) = (staging.join("wheels"), staging.join("root"));
    let mut download = Command::new("python3");
    download
        .args(PIP_DOWNLOAD.split_whitespace())
        .arg("--dest")
        .arg(&wheels);
    download.arg(format!("torch=={VERSION}")).args(CUDA_WHEELS);
    step(
        &mut download,
        "cannot download LibTorch; check the network, pip's settings and the free disk space",
    )?;

    let mut unpack = Command::new("python3");
    unpack
        .args(["-I", "-c", include_str!("unpack.py")])
        .args([&wheels, &root])
        .args(LIBRARIES);
    step(
        &mut unpack,
        "cannot unpack LibTorch; check that the disk has 2 GB free",
    )?;

    // The real `libtorch.so` needs `libtorch_cuda.so`, and the linker only wants the name.
    let mut stub = Command::new("cc");
    stub.args(["-shared", "-x", "c", "/dev/null", "-o"])
        .arg(root.join("lib/libtorch.so"));
    step(
        &mut stub,
        "cannot make libtorch.so; check that `cc` can link a shared library",
    )?;

    ensure!(
        is_complete(&root),
        "the wheels lack some of LibTorch's files; check pip's index.\n{}",
        alternative()
    );
    remove(folder)?;
    fs::rename(&root, folder).with_context(|| format!("cannot create {}", folder.display()))
}

/// Runs a tool with its output on standard error: standard output is for the folder's name alone.
fn step(command: &mut Command, advice: &str) -> Result<()> {
    let status = command.stdout(io::stderr()).status();
    ensure!(
        status.is_ok_and(|status| status.success()),
        "{advice}, then try again.\n{}",
        alternative()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_unsupported_platform_is_told_what_to_set() {
        let message = super::check_platform(false).unwrap_err().to_string();
        assert!(message.contains("x86-64 Linux") && message.contains("LIBTORCH_USE_PYTORCH=1"));
    }
}
