//! From text to an XML tree, within the limits. Nothing is ever fetched.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, Source, screen_xml};
use memchr::memmem;
use roxmltree::{Document, Error, ParsingOptions};

/// Version 2 has colons in tag names, which XML reads as undeclared namespaces.
const COLON_TAGS: [&str; 3] = ["link:ctn", "trace:connect", "route:multi"];

/// The text to parse, in which every byte keeps its offset.
pub(super) fn prepare(source: &Source) -> Result<Cow<'_, str>, Diagnostic> {
    let mut text = screen_xml(source)?;
    for tag in COLON_TAGS {
        if memmem::find(text.as_bytes(), tag.as_bytes()).is_some() {
            for opening in ["<", "</"] {
                let old = format!("{opening}{tag}");
                text = text.replace(&old, &old.replace(':', "_")).into();
            }
        }
    }
    Ok(text)
}

pub(super) fn parse<'a>(text: &'a str, source: &Source) -> Result<Document<'a>, Diagnostic> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        let end = text.trim_end().len();
        let cut_short = |message: &str, help: &str| {
            Diagnostic::error(message).at(source.locate(end..end)).help(help)
        };
        if text.trim().is_empty() {
            return cut_short(
                "the file is empty",
                "a platform file starts with <platform version=\"4.1\">",
            );
        }
        let position = error.pos();
        let line =
            text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum::<usize>();
        let column = text[line..].char_indices().nth(position.col as usize - 1);
        let offset = column.map_or(text.len(), |(at, _)| line + at);
        let is_unfinished = matches!(
            error,
            Error::UnexpectedEndOfStream | Error::UnclosedRootNode | Error::NoRootNode
        );
        if !text.trim_start().starts_with('<') {
            let help =
                "a platform or deployment file starts with `<`; check the order of the arguments";
            return Diagnostic::error("this is not an XML file")
                .at(source.locate(offset..offset))
                .help(help);
        }
        if is_unfinished || !text[offset..].contains('>') {
            let help =
                "close every element, up to </platform>; if the file was cut short, copy it again";
            return cut_short("the file ends before its XML does", help);
        }
        let help = match error {
            Error::UnknownEntityReference(..) => {
                "write `&` as `&amp;`; external entities are never fetched"
            }
            Error::MalformedEntityReference(..) => "write `&` as `&amp;`",
            _ => "check the quotes and the closing tags around this place",
        };
        let cause = error.to_string().replace(&format!(" at {position}"), "");
        Diagnostic::error(format!("malformed XML: {cause}"))
            .at(source.locate(offset..offset))
            .help(help)
    })
}
