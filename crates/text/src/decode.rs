//! From bytes to UTF-8 text whose lines end in `\n`.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Recognises UTF-16 by its byte-order mark or, without one, by the zero half of ASCII letters.
pub(crate) fn utf16_flavour(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Transcodes a UTF-16 stream to UTF-8 as it is read.
pub(crate) struct Utf16Reader<R> {
    source: R,
    decoder: Option<Decoder>,
    decoded: io::Cursor<String>,
}

impl<R: Read> Utf16Reader<R> {
    pub(crate) fn new(source: R, flavour: &'static Encoding) -> Self {
        let decoder = Some(flavour.new_decoder_without_bom_handling());
        Self { source, decoder, decoded: io::Cursor::default() }
    }
}

impl<R: Read> Read for Utf16Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const STEP: usize = 16 * 1024;
        loop {
            let copied = self.decoded.read(buffer)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| copied == 0 && !buffer.is_empty())
            else {
                return Ok(copied);
            };
            let mut raw = [0; STEP];
            let length = self.source.read(&mut raw)?;
            // Two bytes of UTF-16 give at most three of UTF-8.
            let mut text = String::with_capacity(2 * STEP);
            let (result, _) = decoder.decode_to_string_without_replacement(
                &raw[..length],
                &mut text,
                length == 0,
            );
            if result != encoding_rs::DecoderResult::InputEmpty {
                return Err(io::Error::other("its UTF-16 text is damaged or cut short"));
            }
            self.decoded = io::Cursor::new(text);
            if length == 0 {
                self.decoder = None;
            }
        }
    }
}

/// Decodes whole lines. One that is not valid UTF-8 is read in the encoding that an XML
/// declaration names, or else as Windows-1252, of which Latin-1 is the printable subset.
pub(crate) fn decode(bytes: Vec<u8>) -> String {
    let mut text = String::from_utf8(bytes).unwrap_or_else(|error| {
        let bytes = error.as_bytes();
        let legacy = declared_encoding(bytes).unwrap_or(WINDOWS_1252);
        let decode_line = |line| match std::str::from_utf8(line) {
            Ok(valid) => valid.into(),
            Err(_) => legacy.decode_without_bom_handling(line).0,
        };
        bytes.split_inclusive(|&byte| byte == b'\n').map(decode_line).collect()
    });
    // Files joined with `cat` keep their byte-order marks, and DOS tools end a file with Ctrl-Z.
    if !text.is_ascii() && text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let after_key = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let label = after_key.split(|byte| b"\"'".contains(byte)).nth(1)?;
    Encoding::for_label(label).filter(|found| found.is_ascii_compatible() && *found != UTF_8)
}
