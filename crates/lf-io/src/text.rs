//! Bytes to lines of text: the one place that knows about encodings and line ends.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Place, Result};
use crate::format::binary_kind;

const CHUNK: usize = 64 << 10;

/// Yields each line as soon as its end has arrived, without waiting for the byte after it.
pub(crate) struct Lines<'a> {
    pub(crate) file: String,
    /// The number of the line last returned.
    pub(crate) number: u64,
    source: Box<dyn Read + Send + 'a>,
    max_bytes: usize,
    raw: Vec<u8>,
    /// Input with any UTF-16 already turned into UTF-8, unread from `cursor` on.
    buffer: Vec<u8>,
    cursor: usize,
    /// As much of `buffer` as is UTF-8, checked at one go.
    text: Arc<str>,
    utf16: Option<Decoder>,
    started: bool,
    ended: bool,
    after_carriage_return: bool,
    empty_lines_due: u64,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(source: impl Read + Send + 'a, file: &str, max_bytes: usize) -> Self {
        Self {
            file: file.to_owned(),
            number: 0,
            source: Box::new(source),
            max_bytes,
            raw: vec![0; CHUNK],
            buffer: Vec::new(),
            cursor: 0,
            text: Arc::default(),
            utf16: None,
            started: false,
            ended: false,
            after_carriage_return: false,
            empty_lines_due: 0,
        }
    }

    pub(crate) fn open(path: &Path, max_bytes: usize) -> Result<Self> {
        let source = File::open(path).map_err(|error| Error::io(path.display(), error))?;
        Ok(Self::new(source, &path.display().to_string(), max_bytes))
    }

    /// The next line, without its line end or byte-order mark.
    pub(crate) fn next(&mut self) -> Result<Option<String>> {
        self.wait()?;
        if self.empty_lines_due > 0 {
            self.empty_lines_due -= 1;
            self.number += 1;
            return Ok(Some(String::new()));
        }
        if self.peek()?.is_none() {
            return Ok(None);
        }
        self.number += 1;
        let mut line = Vec::new();
        while self.peek()?.is_some() {
            let unread = &self.buffer[self.cursor..];
            let end = unread.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let piece = &unread[..end.unwrap_or(unread.len())];
            if line.len() + piece.len() > self.max_bytes {
                let cause = format!(
                    "the line is longer than the limit of {} bytes",
                    self.max_bytes
                );
                return Err(Error::at(&self.file, Place::Line(self.number), cause));
            }
            line.extend_from_slice(piece);
            self.cursor += piece.len();
            if let Some(end) = end {
                self.after_carriage_return = unread[end] == b'\r';
                self.cursor += 1;
                break;
            }
        }
        Ok(Some(decode(line)))
    }

    /// Waits until the next line has begun to arrive, or the input has ended.
    #[inline]
    pub(crate) fn wait(&mut self) -> Result<()> {
        if std::mem::take(&mut self.after_carriage_return) {
            self.finish_line_end()?;
        }
        if self.cursor == self.buffer.len() && self.empty_lines_due == 0 {
            self.peek()?;
        }
        Ok(())
    }

    /// The input at hand and where the next line starts in it, for a caller that splits it faster.
    pub(crate) fn unread(&self) -> Option<(&Arc<str>, usize)> {
        let at_line = !self.after_carriage_return && self.empty_lines_due == 0;
        at_line.then_some((&self.text, self.cursor))
    }

    /// Moves past the next line, whose line end is at `end` in the input at hand.
    pub(crate) fn skip_line(&mut self, end: usize) {
        self.after_carriage_return = self.buffer[end] == b'\r';
        self.skip_to(end + 1, 1);
    }

    /// Moves past whole `lines`, to `start` in the input at hand.
    pub(crate) fn skip_to(&mut self, start: usize, lines: u64) {
        self.cursor = start;
        self.number += lines;
    }

    /// Whether the next line has yet to arrive, so that asking for it may mean waiting.
    pub(crate) fn is_drained(&self) -> bool {
        let unread = &self.buffer[self.cursor..];
        unread.iter().all(|byte| matches!(byte, b'\n' | b'\r'))
    }

    /// Takes the LF of a CRLF, or of the CR CR LF that converting a file twice leaves.
    fn finish_line_end(&mut self) -> Result<()> {
        let mut returns = 0;
        while self.peek()? == Some(b'\r') {
            self.cursor += 1;
            returns += 1;
        }
        if self.peek()? == Some(b'\n') {
            self.cursor += 1;
        } else {
            self.empty_lines_due = returns;
        }
        Ok(())
    }

    fn peek(&mut self) -> Result<Option<u8>> {
        while self.cursor == self.buffer.len() && !self.ended {
            self.refill()?;
        }
        Ok(self.buffer.get(self.cursor).copied())
    }

    fn refill(&mut self) -> Result<()> {
        // Two bytes tell the encoding.
        let wanted = if self.started { 1 } else { 2 };
        let mut filled = 0;
        while filled < wanted && !self.ended {
            match self.source.read(&mut self.raw[filled..]) {
                Ok(0) => self.ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(&self.file, error)),
            }
        }
        let raw = &self.raw[..filled];
        if !std::mem::replace(&mut self.started, true) {
            if let Some(kind) = binary_kind(raw) {
                return Err(Error::file(&self.file, kind));
            }
            self.utf16 = utf16_kind(raw).map(Encoding::new_decoder_without_bom_handling);
        }
        self.cursor = 0;
        self.buffer.clear();
        match &mut self.utf16 {
            None => self.buffer.extend_from_slice(raw),
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length(filled).unwrap_or(3 * CHUNK);
                self.buffer.resize(room, 0);
                let (_, _, written, _) = decoder.decode_to_utf8(raw, &mut self.buffer, self.ended);
                self.buffer.truncate(written);
            }
        }
        let valid = || {
            self.buffer
                .utf8_chunks()
                .next()
                .map_or("", |chunk| chunk.valid())
        };
        self.text = str::from_utf8(&self.buffer)
            .unwrap_or_else(|_| valid())
            .into();
        Ok(())
    }
}

/// Finds UTF-16 by its mark, or by the zero byte that goes with each ASCII character.
fn utf16_kind(start: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = start.as_chunks::<2>();
    let mostly_zero = |side: usize| {
        let ascii = pairs
            .iter()
            .filter(|pair| pair[side] == 0 && pair[1 - side] != 0);
        ascii.count() * 4 > pairs.len()
    };
    match pairs.first()? {
        [0xFF, 0xFE] => Some(UTF_16LE),
        [0xFE, 0xFF] => Some(UTF_16BE),
        _ if mostly_zero(1) => Some(UTF_16LE),
        _ if mostly_zero(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// Numbers are ASCII in every code page, so a wrong guess here can only garble a title or a name,
/// and a garbled name fails to match rather than matching the wrong column.
fn decode(mut line: Vec<u8>) -> String {
    const MARK: &[u8] = "\u{FEFF}".as_bytes();
    if line.starts_with(MARK) {
        line.drain(..MARK.len());
    }
    String::from_utf8(line).unwrap_or_else(|error| {
        WINDOWS_1252
            .decode_without_bom_handling(error.as_bytes())
            .0
            .into_owned()
    })
}
