//! Output files that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// A file that replaces its target only on [`commit`](Self::commit).
///
/// Until then the data is in a temporary file without a name, beside the target, so even a killed
/// process leaves nothing behind. A symbolic link is followed and stays a link. A device or a
/// pipe, such as `/dev/stdout`, is written directly.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    file: BufWriter<File>,
    /// The file to replace, or `None` where `file` is the destination itself.
    target: Option<PathBuf>,
}

impl OutputFile {
    /// Starts a file, unless it is one of `inputs` by any name. The input `-` is standard input.
    pub fn create(path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<Self> {
        let path = path.as_ref();
        let is_output = |input: &&PathBuf| match input.to_str() {
            Some("-") => same_file(path, Path::new("/dev/stdin")),
            _ => same_file(path, input),
        };
        if let Some(input) = inputs.iter().find(is_output) {
            let (file, input) = (path.display().to_string(), input.display().to_string());
            return Err(Error::OutputIsInput { file, input });
        }
        let (file, target) = open(path).map_err(|error| Error::io(path.display(), error))?;
        Ok(Self {
            path: path.to_owned(),
            file: BufWriter::new(file),
            target,
        })
    }

    /// Writes a whole file at once.
    pub fn save(path: impl AsRef<Path>, inputs: &[PathBuf], content: &[u8]) -> Result<()> {
        let mut file = Self::create(path, inputs)?;
        file.write_all(content)
            .map_err(|error| Error::io(file.path.display(), error))?;
        file.commit()
    }

    /// Puts the finished file in place. Dropping it instead leaves the target as it was.
    pub fn commit(mut self) -> Result<()> {
        let done = self.file.flush().and_then(|()| match &self.target {
            Some(target) => replace(target, self.file.get_mut()),
            None => Ok(()),
        });
        done.map_err(|error| Error::io(self.path.display(), error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

fn open(path: &Path) -> io::Result<(File, Option<PathBuf>)> {
    let existing = match fs::metadata(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        found => found.ok(),
    };
    if existing.is_none() && path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::new(
            ErrorKind::IsADirectory,
            "this names a folder, not a file",
        ));
    }
    let target = follow_links(path).filter(|_| existing.as_ref().is_none_or(fs::Metadata::is_file));
    let Some(target) = target else {
        return Ok((OpenOptions::new().append(true).open(path)?, None));
    };
    // Renaming would get round the file's own protection.
    if existing.is_some_and(|file| file.permissions().readonly()) {
        return Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "the file is read-only",
        ));
    }
    let folder = folder_of(&target);
    if !folder.is_dir() {
        let cause = format!("there is no folder {}", folder.display());
        return Err(io::Error::new(ErrorKind::NotFound, cause));
    }
    Ok((tempfile::tempfile_in(folder)?, Some(target)))
}

/// Where `path` leads, whether or not a file is there; `None` if it leads to an open descriptor,
/// which must be written through even when the shell has pointed it at a file.
fn follow_links(path: &Path) -> Option<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if path.starts_with("/dev/fd")
            || (path.starts_with("/proc") && folder_of(&path).ends_with("fd"))
        {
            return None;
        }
        let Ok(link) = fs::read_link(&path) else {
            break;
        };
        path = folder_of(&path).join(link);
    }
    Some(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn replace(target: &Path, content: &mut File) -> io::Result<()> {
    // Opened by hand so that it gets the permissions of any new file, not those of a secret.
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let mut named = tempfile::Builder::new().make_in(folder_of(target), create)?;
    if let Ok(old) = fs::metadata(target) {
        named.as_file().set_permissions(old.permissions())?;
    }
    content.rewind()?;
    io::copy(content, named.as_file_mut())?;
    named.as_file().sync_all()?;
    named
        .persist(target)
        .map(drop)
        .map_err(|failure| failure.error)
}

#[cfg(unix)]
fn same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    // A terminal may well be both input and output.
    let identity = |path| {
        let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some((file.dev(), file.ino()))
    };
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

#[cfg(not(unix))]
fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize()
        .is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
