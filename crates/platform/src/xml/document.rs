//! From text to an XML tree, within the limits. Nothing is ever fetched.

use std::borrow::Cow;

use gridloom_text::{Diagnostic, Location, Source};
use memchr::memmem;
use roxmltree::{Document, Error, ParsingOptions};

use crate::limits;

/// Version 2 has colons in tag names, which XML reads as undeclared namespaces.
const COLON_TAGS: [&str; 3] = ["link:ctn", "trace:connect", "route:multi"];
/// What roxmltree sets aside for each `<` and each `=` before it starts.
const BYTES_PER_ITEM: usize = 80;

/// The text to parse, in which every byte keeps its offset.
pub(super) fn prepare(source: &Source) -> Result<Cow<'_, str>, Diagnostic> {
    check_entities(source)?;
    check_size(source)?;
    let mut text = Cow::Borrowed(source.text());
    for tag in COLON_TAGS {
        if memmem::find(text.as_bytes(), tag.as_bytes()).is_some() {
            for opening in ["<", "</"] {
                let old = format!("{opening}{tag}");
                text = text.replace(&old, &old.replace(':', "_")).into();
            }
        }
    }
    // The declaration has served its purpose. roxmltree wants it first and followed by a space, but
    // people leave blank lines above it and tabs in it.
    let indent = text.len() - text.trim_start().len();
    if text[indent..].starts_with("<?xml") && !text.starts_with("<?xml ") {
        let end = text.find("?>").map_or(indent, |at| at + 2);
        let blanks = text[..end].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' });
        text = (blanks.collect::<String>() + &text[end..]).into();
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

/// roxmltree bounds how entities nest, but not how often a long one is used.
fn check_entities(source: &Source) -> Result<(), Diagnostic> {
    let text = source.text();
    let declarations: Vec<_> =
        memmem::find_iter(text.as_bytes(), b"<!ENTITY").take(limits::ATTRIBUTES + 1).collect();
    let Some(&first) = declarations.first() else { return Ok(()) };
    let values = declarations.iter().filter_map(|&at| {
        let start = at + text[at..].find(['"', '\''])?;
        Some(&text[start + 1..][..text[start + 1..].find(&text[start..=start])?])
    });
    // Markup costs a node for a few bytes, and roxmltree allows 255 references under one.
    let cost = |value: &str| value.len() * if value.contains('<') { BYTES_PER_ITEM } else { 1 };
    let (longest, nests) = values.fold((0, false), |(longest, nests), value| {
        (cost(value).max(longest), nests || value.contains('&'))
    });
    let references = memchr::memchr_iter(b'&', text.as_bytes()).count();
    let expansion = references
        .saturating_mul(longest + declarations.len())
        .saturating_mul(if nests { 256 } else { 1 });
    if expansion > limits::ENTITY_BYTES || declarations.len() > limits::ATTRIBUTES {
        let (megabytes, count) = (limits::ENTITY_BYTES >> 20, limits::ATTRIBUTES);
        return Err(Diagnostic::error(format!(
            "the entities could expand to more than {megabytes} MiB, or number more than {count}"
        ))
        .at(source.locate(first..first + "<!ENTITY".len()))
        .help("write their values out, for example with `xmllint --noent`"));
    }
    Ok(())
}

fn check_size(source: &Source) -> Result<(), Diagnostic> {
    let bytes = source.text().as_bytes();
    let (mut start, mut tags) = (0, 0);
    for end in memchr::memchr_iter(b'<', bytes).chain([bytes.len()]) {
        // roxmltree compares each attribute of an element with all the others.
        let tag = &bytes[start..end];
        if tag.len() > 4 * limits::ATTRIBUTES
            && !tag.starts_with(b"<!")
            && memchr::memchr2_iter(b'"', b'\'', tag).count() > 2 * limits::ATTRIBUTES
        {
            return Err(Diagnostic::error(format!(
                "this element has more than {} attributes",
                limits::ATTRIBUTES
            ))
            .at(source.locate(start..start + 1))
            .help("use <prop> elements for data of your own"));
        }
        (start, tags) = (end, tags + 1);
    }
    // Text between tags makes nodes too, and a growing vector doubles.
    let needed = (4 * tags + memchr::memchr_iter(b'=', bytes).count()) * BYTES_PER_ITEM;
    const ALWAYS_THERE: usize = 64 << 20;
    if needed > ALWAYS_THERE
        && std::hint::black_box(Vec::<u8>::new()).try_reserve_exact(needed).is_err()
    {
        return Err(Diagnostic::error(format!(
            "reading this file needs about {} MiB of memory",
            needed >> 20
        ))
        .at(Location::file(source.path()))
        .help("use <cluster>s or Floyd routing to shorten it, or allow the program more memory"));
    }
    Ok(())
}
