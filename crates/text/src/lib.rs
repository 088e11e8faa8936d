//! Users' text, in and out: the one reader, the one error format and the one writer of Gridloom.
//!
//! - [`read_to_string`] and [`TextReader`] give the same text whether a file is gzipped, UTF-8,
//!   UTF-16 or Latin-1, with or without a byte-order mark, and whatever ends its lines.
//! - A [`Diagnostic`] says where, what and how to fix it.
//! - [`write_whole`] leaves the old file or the complete new one, never a part.
//! - [`escape`] keeps users' text from being read as markup.
//!
//! ```
//! use gridloom_text::{Diagnostic, Location, did_you_mean};
//!
//! let line = "alice compte 1e9";
//! let error = Diagnostic::error("unknown action `compte`")
//!     .at(Location::in_line("actions.txt", 3, line, 6..12))
//!     .or_help(did_you_mean("compte", ["compute", "sleep"]));
//! assert!(error.to_string().starts_with("actions.txt:3:7: unknown action `compte`"));
//! assert_eq!(error.help_text(), Some("did you mean `compute`?"));
//! ```
//!
//! **Invariant:** this crate knows what no file means.
#![forbid(unsafe_code)]

mod decode;
mod diagnostic;
pub mod escape;
mod location;
mod output;
mod read;
mod suggest;
mod words;
mod xml;

pub use diagnostic::{Diagnostic, Diagnostics, quoted};
pub use location::{Location, Source};
pub use output::{OutputFile, check_writable, is_stream, write_whole};
pub use read::{MAX_FILE_BYTES, MAX_LINE_BYTES, TextReader, read_to_string};
pub use suggest::{did_you_mean, one_of};
pub use words::{Line, Lines, Word, parse_number};
pub use xml::{MAX_XML_ATTRIBUTES, MAX_XML_ENTITY_BYTES, screen_xml};
