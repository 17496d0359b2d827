//! NumPy's NPY format, versions 1 to 3, for arrays of real numbers.
//!
//! The header is parsed here rather than by a library so that every size in it is checked before
//! anything is allocated.

use std::fs::File;
use std::io::{BufReader, Cursor, ErrorKind, Read};
use std::path::Path;

use crate::error::{Error, Result, quoted};
use crate::limits::{NPY_HEADER_BYTES, VALUES};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The length of every header that [`header`] makes: room for four axes of any size.
pub(crate) const HEADER_BYTES: usize = 192;

/// An array that is read in C order, whichever order the file has.
pub(crate) struct Array {
    pub(crate) file: String,
    /// No axis is empty, and the product does not overflow.
    pub(crate) shape: Vec<usize>,
    element: Element,
    source: BufReader<Box<dyn Read + Send>>,
    /// For Fortran order, all the data and the number of elements read so far.
    fortran: Option<(Vec<u8>, usize)>,
}

#[derive(Clone, Copy)]
struct Element {
    kind: u8,
    bytes: usize,
    big_endian: bool,
}

impl Array {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = path.display().to_string();
        let source = File::open(path).map_err(|error| Error::io(&file, error))?;
        let metadata = source.metadata().map_err(|error| Error::io(&file, error))?;
        let mut source = BufReader::new(Box::new(source) as _);
        let (text, start) = read_header(&mut source, &file)?;
        let (element, fortran, shape) = parse_header(&text).map_err(|e| Error::file(&file, e))?;
        let mut array = Self {
            file,
            shape,
            element,
            source,
            fortran: None,
        };

        let bytes = array
            .shape
            .iter()
            .try_fold(element.bytes, |n, &axis| n.checked_mul(axis));
        let bytes = bytes.ok_or_else(|| array.fault("is larger than any file"))?;
        if bytes == 0 {
            return Err(array.fault("is empty"));
        }
        let present = metadata.len().saturating_sub(start);
        if metadata.is_file() && bytes as u64 != present {
            let cause = format!("needs {bytes} bytes of data, but the file holds {present}");
            return Err(array.fault(&cause));
        }
        if fortran {
            array.check_fits_in_memory()?;
            let mut data = Vec::new();
            let read = array
                .source
                .by_ref()
                .take(bytes as u64)
                .read_to_end(&mut data);
            if read.map_err(|error| Error::io(&array.file, error))? < bytes {
                return Err(cut_short(&array.file));
            }
            array.fortran = Some((data, 0));
        }
        Ok(array)
    }

    /// A copy of `values`, which are in C order.
    pub(crate) fn in_memory(name: &str, values: &[f64], shape: &[usize]) -> Result<Self> {
        let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
        let array = Self {
            file: name.to_owned(),
            shape: shape.to_vec(),
            element: Element {
                kind: b'f',
                bytes: size_of::<f64>(),
                big_endian: false,
            },
            source: BufReader::new(Box::new(Cursor::new(bytes))),
            fortran: None,
        };
        match values.len() {
            0 => Err(array.fault("is empty")),
            count if shape.iter().copied().try_fold(1, usize::checked_mul) == Some(count) => {
                Ok(array)
            }
            count => Err(array.fault(&format!("does not hold {count} values"))),
        }
    }

    pub(crate) fn check_fits_in_memory(&self) -> Result<()> {
        if self.shape.iter().product::<usize>() > VALUES {
            return Err(self.fault(&format!("is past the limit of {VALUES} numbers")));
        }
        Ok(())
    }

    /// The next element. The caller stops at the end of the shape.
    pub(crate) fn next(&mut self) -> Result<f64> {
        let size = self.element.bytes;
        let mut bytes = [0; 8];
        if let Some((data, done)) = &mut self.fortran {
            let (mut rest, mut at) = (*done, 0);
            for axis in self.shape.iter().rev() {
                at = at * axis + rest % axis;
                rest /= axis;
            }
            *done += 1;
            bytes[..size].copy_from_slice(&data[at * size..][..size]);
        } else {
            fill(&mut self.source, &mut bytes[..size], &self.file)?;
        }
        Ok(self.element.decode(bytes))
    }

    pub(crate) fn take(&mut self, count: usize) -> Result<Vec<f64>> {
        (0..count).map(|_| self.next()).collect()
    }

    /// An error that says `cause` of the shape.
    pub(crate) fn fault(&self, cause: &str) -> Error {
        Error::file(
            &self.file,
            format!("an array of shape {:?} {cause}", self.shape),
        )
    }
}

impl Element {
    fn parse(descr: &str) -> Option<Self> {
        let code = descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr);
        let big_endian = match descr.as_bytes().first()? {
            b'<' => false,
            b'>' => true,
            _ => cfg!(target_endian = "big"),
        };
        match *code.as_bytes() {
            [kind @ b'f', size @ (b'4' | b'8')]
            | [kind @ (b'i' | b'u'), size @ (b'1' | b'2' | b'4' | b'8')] => Some(Self {
                kind,
                bytes: usize::from(size - b'0'),
                big_endian,
            }),
            _ => None,
        }
    }

    fn decode(self, mut bytes: [u8; 8]) -> f64 {
        if self.big_endian {
            bytes[..self.bytes].reverse();
        }
        let bits = u64::from_le_bytes(bytes);
        let spare = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', _) => f64::from_bits(bits),
            (b'i', _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }
}

fn cut_short(file: &str) -> Error {
    Error::file(file, "the NPY file is cut short")
}

fn fill(source: &mut impl Read, bytes: &mut [u8], file: &str) -> Result<()> {
    source
        .read_exact(bytes)
        .map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => cut_short(file),
            _ => Error::io(file, error),
        })
}

/// The header's text, and the offset of the data.
fn read_header(source: &mut impl Read, file: &str) -> Result<(String, u64)> {
    let mut start = [0; 8];
    fill(source, &mut start, file)?;
    if !start.starts_with(MAGIC) {
        let cause = "this is not an NPY file; write it with numpy.save, or name a table *.csv";
        return Err(Error::file(file, cause));
    }
    let length_bytes = match (start[6], start[7]) {
        (1, 0) => 2,
        (2 | 3, 0) => 4,
        (major, minor) => {
            let cause = format!("NPY version {major}.{minor} is not one of 1.0, 2.0 and 3.0");
            return Err(Error::file(file, cause));
        }
    };
    let mut length = [0; 4];
    fill(source, &mut length[..length_bytes], file)?;
    let length = u32::from_le_bytes(length) as usize;
    if length > NPY_HEADER_BYTES {
        let cause =
            format!("the NPY header claims {length} bytes; the limit is {NPY_HEADER_BYTES}");
        return Err(Error::file(file, cause));
    }
    let mut text = vec![0; length];
    fill(source, &mut text, file)?;
    Ok((
        String::from_utf8_lossy(&text).into_owned(),
        (start.len() + length_bytes + length) as u64,
    ))
}

/// Reads `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4)}`, with its keys in any order.
fn parse_header(text: &str) -> Result<(Element, bool, Vec<usize>), String> {
    /// NumPy's own limit.
    const MAX_AXES: usize = 64;
    let text = text.replace('"', "'").replace(char::is_whitespace, "");
    let damaged = |key: &str| format!("the NPY header is damaged: it has no valid `{key}`");
    let value = |key: &str| {
        let found = text.split_once(&format!("'{key}':"));
        found.map(|(_, rest)| rest).ok_or_else(|| damaged(key))
    };
    let between = |key: &str, open: char, close: char| {
        let found = value(key)?
            .strip_prefix(open)
            .and_then(|rest| rest.split_once(close));
        found.map(|(inside, _)| inside).ok_or_else(|| damaged(key))
    };

    let descr = if value("descr")?.starts_with('[') {
        "records"
    } else {
        between("descr", '\'', '\'')?
    };
    let element = Element::parse(descr).ok_or_else(|| {
        format!(
            "the array holds {}; save it as float32, float64 or integers",
            quoted(descr)
        )
    })?;
    let fortran = match value("fortran_order")?.split([',', '}']).next() {
        Some("True") => true,
        Some("False") => false,
        _ => return Err(damaged("fortran_order")),
    };
    // Python 2 wrote long integers as `3L`.
    let axes = between("shape", '(', ')')?.split_terminator(',');
    let shape: Option<Vec<usize>> = axes
        .map(|axis| axis.trim_end_matches('L').parse().ok())
        .collect();
    let shape = shape
        .filter(|shape| shape.len() <= MAX_AXES)
        .ok_or_else(|| damaged("shape"))?;
    Ok((element, fortran, shape))
}

/// A version 1 header for a C-ordered array of two to four axes.
pub(crate) fn header(descr: &str, shape: &[usize]) -> Vec<u8> {
    let axes: Vec<_> = shape.iter().map(usize::to_string).collect();
    let axes = axes.join(", ");
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({axes}), }}");
    let length = (HEADER_BYTES - MAGIC.len() - 4) as u16;
    let mut bytes = [MAGIC, &[1, 0], &length.to_le_bytes(), text.as_bytes()].concat();
    bytes.resize(HEADER_BYTES - 1, b' ');
    bytes.push(b'\n');
    bytes
}
