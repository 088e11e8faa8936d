//! Opening text files, whole or as a stream of lines.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use crate::decode::{Utf16Reader, decode, utf16_flavour};
use crate::{Diagnostic, Lines, Location};

/// The most text that [`read_to_string`] loads, after decompression: 512 MiB.
pub const MAX_FILE_BYTES: usize = 512 << 20;
/// The longest line that a [`TextReader`] accepts: 16 MiB.
pub const MAX_LINE_BYTES: usize = 16 << 20;

/// A small gzip file can hold gigabytes of empty lines.
const MAX_BLANK_BYTES: usize = 16 << 20;

/// Small enough to be parsed while it is still in the processor's cache.
const BLOCK_BYTES: usize = 64 << 10;

type Stream = Box<dyn Read + Send>;

/// Reads a whole text file, of at most [`MAX_FILE_BYTES`].
pub fn read_to_string(path: impl AsRef<Path>) -> Result<String, Diagnostic> {
    let path = path.as_ref();
    let too_large = || {
        Diagnostic::error(format!("the file holds more than {} MiB of text", MAX_FILE_BYTES >> 20))
            .at(Location::file(path))
            .help("check that this is the file you meant, or split it")
    };
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    if size > MAX_FILE_BYTES as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    let mut stream = unwrap_stream(file).map_err(|error| unreadable(path, &error))?;
    while append_block(&mut stream, &mut bytes, path, 1)? > 0 {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
    }
    Ok(decode(bytes))
}

/// Reads a text file of any size, a block of whole lines at a time.
///
/// ```no_run
/// let mut reader = gridloom_text::TextReader::open("actions.txt")?;
/// while let Some(lines) = reader.next_block()? {
///     for mut line in lines {
///         println!("{}: {:?}", line.number(), line.word().map(|word| word.text));
///     }
/// }
/// # Ok::<(), gridloom_text::Diagnostic>(())
/// ```
pub struct TextReader {
    path: PathBuf,
    stream: Stream,
    block: String,
    unfinished_line: Vec<u8>,
    next_line: usize,
    blank_bytes: usize,
}

impl TextReader {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let path = path.as_ref().to_owned();
        let stream =
            File::open(&path).and_then(unwrap_stream).map_err(|error| unreadable(&path, &error))?;
        Ok(Self {
            path,
            stream,
            block: String::new(),
            unfinished_line: Vec::new(),
            next_line: 1,
            blank_bytes: 0,
        })
    }

    /// Returns the next lines, or `None` at the end of the file.
    pub fn next_block(&mut self) -> Result<Option<Lines<'_>>, Diagnostic> {
        let mut bytes = std::mem::take(&mut self.block).into_bytes();
        bytes.clear();
        bytes.append(&mut self.unfinished_line);
        loop {
            let searched = bytes.len().saturating_sub(1);
            if append_block(&mut self.stream, &mut bytes, &self.path, self.next_line)? == 0 {
                break;
            }
            // The last byte is left out: a `\r` there may be the first half of `\r\n`.
            let fresh = &bytes[searched..bytes.len() - 1];
            let line_end = memchr::memrchr(b'\n', fresh).or_else(|| memchr::memrchr(b'\r', fresh));
            if let Some(line_end) = line_end.map(|at| searched + at) {
                let cut = line_end + if bytes[line_end..].starts_with(b"\r\n") { 2 } else { 1 };
                self.unfinished_line.extend(bytes.drain(cut..));
                break;
            }
            if bytes.len() > MAX_LINE_BYTES {
                let message = format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20);
                return Err(Diagnostic::error(message)
                    .at(Location::line(&self.path, self.next_line))
                    .help("check that this is the file you meant, with one record a line"));
            }
        }
        if bytes.is_empty() {
            return Ok(None);
        }
        let is_blank = bytes.iter().all(u8::is_ascii_whitespace);
        self.blank_bytes = if is_blank { self.blank_bytes + bytes.len() } else { 0 };
        if self.blank_bytes > MAX_BLANK_BYTES {
            return Err(Diagnostic::error(format!(
                "more than {} MiB of blank lines follow one another",
                MAX_BLANK_BYTES >> 20
            ))
            .at(Location::line(&self.path, self.next_line))
            .help("check that this is the file you meant"));
        }
        self.block = decode(bytes);
        let first_line = self.next_line;
        self.next_line += memchr::memchr_iter(b'\n', self.block.as_bytes()).count();
        Ok(Some(Lines::new(&self.block, &self.path, first_line)))
    }
}

/// Takes off gzip, then UTF-16, where the first bytes announce them.
fn unwrap_stream(file: File) -> io::Result<Stream> {
    fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
        let mut head = Vec::with_capacity(4);
        stream.by_ref().take(4).read_to_end(&mut head)?;
        Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
    }
    let (mut head, mut stream) = peek(Box::new(file))?;
    if head.starts_with(&[0x1f, 0x8b]) {
        (head, stream) = peek(Box::new(MultiGzDecoder::new(stream)))?;
    }
    Ok(match utf16_flavour(&head) {
        Some(flavour) => Box::new(Utf16Reader::new(stream, flavour)),
        None => stream,
    })
}

/// Appends one block to `bytes`, which starts at line `first_line`, and returns its length.
fn append_block(
    stream: &mut Stream,
    bytes: &mut Vec<u8>,
    path: &Path,
    first_line: usize,
) -> Result<usize, Diagnostic> {
    let start = bytes.len();
    let read = stream.take(BLOCK_BYTES as u64).read_to_end(bytes);
    let length = read.map_err(|error| unreadable(path, &error))?;
    if let Some(at) = memchr::memchr(0, &bytes[start..]) {
        let line = first_line + memchr::memchr_iter(b'\n', &bytes[..start + at]).count();
        return Err(Diagnostic::error("this is not a text file: it holds a zero byte")
            .at(Location::line(path, line))
            .help("save it as UTF-8, UTF-16 or Latin-1 text, gzipped or not"));
    }
    Ok(length)
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let help = match error.kind() {
        io::ErrorKind::NotFound => "check the path; a relative one starts at the current folder",
        io::ErrorKind::IsADirectory => "name a file in that folder",
        io::ErrorKind::PermissionDenied => "check the file's permissions",
        _ => "the file may be damaged or cut short; copy it again",
    };
    Diagnostic::error(format!("cannot read the file: {error}")).at(Location::file(path)).help(help)
}
