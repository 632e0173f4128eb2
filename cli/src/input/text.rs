//! A text file as people save it, line by line: with gzip, a byte-order mark, UTF-16 or any line ends.

use super::record::{is_pipe, record_of, update_record};
use crate::os::checksum::{Checksum, Summed};
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

const MOST_LINE_BYTES: usize = 4 << 20;
/// For a file that is held whole.
const MOST_WHOLE_BYTES: u64 = 1 << 30;
/// Real files pack to between a third and a twentieth. A small one may do better.
const MOST_EXPANSION: u64 = 200;
const FREE_EXPANSION_BYTES: u64 = 32 << 20;
const GZIP: &[u8] = b"\x1f\x8b";
/// Each with the place of its signature.
const OTHER_FORMATS: [(usize, &[u8], &str); 9] = [
    (0, b"PK\x03\x04", "a zip archive or a workbook: unpack it, or save the sheet as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "a workbook: save the sheet as CSV"),
    (257, b"ustar", "a tar archive: unpack it"),
    (4, b"1AY&SY", "packed with bzip2: unpack it"),
    (0, b"\xfd7zXZ", "packed with xz: unpack it"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd: unpack it"),
    (0, GZIP, "packed with gzip twice: unpack it"),
    (0, b"\xff\xfe\0\0", "in UTF-32: save it in UTF-8"),
    (0, b"version https://git-lfs", "a pointer of Git LFS: fetch the file itself"),
];

/// Why a file cannot be read, for a message that names it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unreadable(String);

impl Unreadable {
    pub(super) fn new(problem: impl Display) -> Self {
        Self(problem.to_string())
    }

    pub(super) fn at(line: u64, problem: impl Display) -> Self {
        Self(format!("line {line}: {problem}"))
    }
}

impl From<io::Error> for Unreadable {
    fn from(error: io::Error) -> Self {
        Self(format!("it cannot be read: {error}"))
    }
}

/// Text from a file, for a message.
pub(super) fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("'{}{}'", shown.escape_debug(), if shown.len() < text.len() { "…" } else { "" })
}

pub(super) struct Lines<'r> {
    reader: BufReader<Box<dyn Read + 'r>>,
    most_bytes: u64,
    bytes: u64,
    number: u64,
    line: Vec<u8>,
    is_after_return: bool,
}

/// With `\n` after each line.
pub(crate) fn read_all(path: &Path) -> Result<String, Unreadable> {
    // Each value of `--vary` asks again.
    static OF_PIPES: Mutex<BTreeMap<PathBuf, String>> = Mutex::new(BTreeMap::new());
    let mut of_pipes = OF_PIPES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(text) = of_pipes.get(path) {
        return Ok(text.clone());
    }
    let (mut lines, mut text) = (Lines::open(path, MOST_WHOLE_BYTES)?, String::new());
    while let Some((_, line)) = lines.next()? {
        text.extend([&*line, "\n"]);
    }
    if is_pipe(path) {
        of_pipes.insert(path.into(), text.clone());
    }
    Ok(text)
}

fn too_large(most_bytes: u64) -> Unreadable {
    Unreadable(format!("it has more than {} GiB of text, which is the limit", most_bytes >> 30))
}

/// The first bytes, and a reader that still has them.
fn peek<'r>(mut reader: impl Read + 'r) -> io::Result<(Vec<u8>, Box<dyn Read + 'r>)> {
    let mut start = Vec::new();
    reader.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(reader))))
}

impl<'r> Lines<'r> {
    pub(super) fn open(path: &Path, most_bytes: u64) -> Result<Self, Unreadable> {
        // To open a named one again would wait for ever.
        if is_pipe(path) && record_of(path).is_some() {
            return Err(Unreadable::new("it is a pipe, and has been read already: give a file"));
        }
        let file = File::open(path)?;
        if file.metadata()?.len() > most_bytes {
            return Err(too_large(most_bytes));
        }
        let summed = Summed { writer: io::sink(), checksum: Checksum::default() };
        Self::new(Recorded { file, path: path.into(), summed }, most_bytes)
    }

    pub(super) fn new(reader: impl Read + 'r, most_bytes: u64) -> Result<Self, Unreadable> {
        let (mut start, mut reader) = peek(reader)?;
        if start.starts_with(GZIP) {
            (start, reader) =
                peek(Unpacked { decoder: MultiGzDecoder::new(reader.take(u64::MAX)), bytes: 0 })?;
        }
        let has =
            |at: usize, signature| start.get(at..).is_some_and(|it| it.starts_with(signature));
        if let Some((.., what)) =
            OTHER_FORMATS.iter().find(|&&(at, signature, _)| has(at, signature))
        {
            return Err(Unreadable(format!("it is {what}")));
        }
        // UTF-16 without a mark shows in its first character, which is nearly always ASCII.
        let unmarked = match start[..] {
            [1..=u8::MAX, 0, ..] => Some(UTF_16LE),
            [0, 1..=u8::MAX, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoding = DecodeReaderBytesBuilder::new();
        let reader = decoding.encoding(unmarked).utf8_passthru(true).strip_bom(true).build(reader);
        let reader = BufReader::with_capacity(64 << 10, Box::new(reader) as _);
        Ok(Self {
            reader,
            most_bytes,
            bytes: 0,
            number: 0,
            line: Vec::new(),
            is_after_return: false,
        })
    }

    /// The next line's number and text. What is not UTF-8 becomes U+FFFD, since it may be in a comment.
    pub(super) fn next(&mut self) -> Result<Option<(u64, Cow<'_, str>)>, Unreadable> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                if self.line.is_empty() {
                    return Ok(None);
                }
                break;
            }
            let skipped =
                usize::from(std::mem::take(&mut self.is_after_return) && buffer[0] == b'\n');
            let rest = &buffer[skipped..];
            let end = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0));
            let last = end.map(|end| rest[end]);
            self.line.extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
            let taken = skipped + end.map_or(rest.len(), |end| end + 1);
            self.reader.consume(taken);
            self.bytes += taken as u64;
            self.is_after_return = last == Some(b'\r');
            match last {
                _ if self.bytes > self.most_bytes => return Err(too_large(self.most_bytes)),
                _ if self.line.len() > MOST_LINE_BYTES => {
                    return Err(Unreadable::at(
                        self.number,
                        "it is longer than 4 MiB, which is the limit",
                    ));
                }
                Some(0) => {
                    return Err(Unreadable::at(
                        self.number,
                        "it has a zero byte, so this is no text file",
                    ));
                }
                Some(_) => break,
                None => {}
            }
        }
        // Files that were joined have a mark within, and those of DOS may end in a Ctrl-Z.
        let line = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
        Ok(Some((self.number, String::from_utf8_lossy(line.strip_suffix(b"\x1a").unwrap_or(line)))))
    }
}

/// Records a file's checksum at its end.
struct Recorded {
    file: File,
    path: PathBuf,
    summed: Summed<io::Sink>,
}

impl Read for Recorded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.summed.write_all(&buffer[..count])?;
        if count == 0 && !buffer.is_empty() {
            update_record(&self.path, |record| record.checksum = Some(self.summed.checksum));
        }
        Ok(count)
    }
}

/// Refuses a file that is made to fill the memory, long before it does.
struct Unpacked<R> {
    /// The limit only counts the packed bytes.
    decoder: MultiGzDecoder<io::Take<R>>,
    bytes: u64,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error| io::Error::other(format!("its gzip data is damaged or cut short ({error})"));
        let count = self.decoder.read(buffer).map_err(damaged)?;
        self.bytes += count as u64;
        let packed_bytes = u64::MAX - self.decoder.get_ref().limit();
        if self.bytes > FREE_EXPANSION_BYTES.max(MOST_EXPANSION * packed_bytes) {
            return Err(io::Error::other(format!(
                "it unpacks to over {MOST_EXPANSION} times its size, which is the limit for gzip"
            )));
        }
        Ok(count)
    }
}
