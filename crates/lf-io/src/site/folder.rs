//! Finding the files of a site in its folder.

use std::path::{Path, PathBuf};

use crate::error::{Error, Place, Result, Warning};

/// The files in one folder, by name.
pub(crate) struct Folder<'a> {
    path: &'a Path,
    /// Each table's name without its extension, and its path.
    tables: Vec<(String, PathBuf)>,
}

impl<'a> Folder<'a> {
    pub(crate) fn list(path: &'a Path) -> Result<Self> {
        let refused = |error| Error::io(path.display(), error);
        let mut tables = Vec::new();
        for entry in path.read_dir().map_err(refused)? {
            let entry = entry.map_err(refused)?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let stem = without_ending(&name, ".csv").or(without_ending(&name, ".npy"));
            // Other systems leave hidden companions such as `._walk.log.csv`.
            if let Some(stem) = stem.filter(|stem| !stem.starts_with('.')) {
                tables.push((stem.to_owned(), entry.path()));
            }
        }
        tables.sort();
        Ok(Self { path, tables })
    }

    /// The one file called `stem`, with either extension and in any letter case.
    pub(crate) fn find(&self, stem: &str) -> Result<Option<PathBuf>> {
        let mut found = self
            .tables
            .iter()
            .filter(|(own, _)| own.eq_ignore_ascii_case(stem));
        match (found.next(), found.next()) {
            (Some((_, one)), Some((_, other))) => {
                let [one, other] =
                    [one, other].map(|path| path.file_name().unwrap_or_default().display());
                Err(self.fault(&format!("both {one} and {other}; remove one")))
            }
            (one, _) => Ok(one.map(|(_, path)| path.clone())),
        }
    }

    /// The `NAME` of each `NAME.log.csv`.
    pub(super) fn logs(&self) -> impl Iterator<Item = &str> {
        self.tables
            .iter()
            .filter_map(|(stem, _)| without_ending(stem, ".log"))
    }

    /// Names each `NAME.truth.csv` that has no log.
    pub(super) fn orphans(&self) -> impl Iterator<Item = Warning> {
        self.tables.iter().filter_map(|(stem, path)| {
            let name = without_ending(stem, ".truth")?;
            let cause = format!("there is no {name}.log.csv, so this is not used");
            let orphan = !self.logs().any(|log| log.eq_ignore_ascii_case(name));
            orphan.then(|| Warning::new(&path.display().to_string(), Place::File, cause))
        })
    }

    pub(crate) fn fault(&self, has: &str) -> Error {
        Error::file(self.path.display(), format!("the folder has {has}"))
    }
}

fn without_ending<'n>(name: &'n str, ending: &str) -> Option<&'n str> {
    let (stem, own) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    own.eq_ignore_ascii_case(ending).then_some(stem)
}
