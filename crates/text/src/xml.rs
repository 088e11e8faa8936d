//! What every XML file goes through before roxmltree sees it.

use std::borrow::Cow;

use memchr::memmem;

use crate::{Diagnostic, Location, Source};

/// The most entities that an XML file may declare, and attributes that one element may have.
#[doc(hidden)]
pub const MAX_XML_ATTRIBUTES: usize = 1000;
/// The most that the entities of one XML file may expand to: 64 MiB.
#[doc(hidden)]
pub const MAX_XML_ENTITY_BYTES: usize = 64 << 20;
/// What roxmltree sets aside for each `<` and each `=` before it starts.
const BYTES_PER_ITEM: usize = 80;

/// Refuses XML that would cost a parser far more than its size, and gives the text to parse, in
/// which every byte keeps its offset.
#[doc(hidden)]
pub fn screen_xml(source: &Source) -> Result<Cow<'_, str>, Diagnostic> {
    check_entities(source)?;
    check_size(source)?;
    let mut text = Cow::Borrowed(source.text());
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

/// roxmltree bounds how entities nest, but not how often a long one is used.
fn check_entities(source: &Source) -> Result<(), Diagnostic> {
    let text = source.text();
    let declarations: Vec<_> =
        memmem::find_iter(text.as_bytes(), b"<!ENTITY").take(MAX_XML_ATTRIBUTES + 1).collect();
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
    if expansion > MAX_XML_ENTITY_BYTES || declarations.len() > MAX_XML_ATTRIBUTES {
        let (megabytes, count) = (MAX_XML_ENTITY_BYTES >> 20, MAX_XML_ATTRIBUTES);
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
        if tag.len() > 4 * MAX_XML_ATTRIBUTES
            && !tag.starts_with(b"<!")
            && memchr::memchr2_iter(b'"', b'\'', tag).count() > 2 * MAX_XML_ATTRIBUTES
        {
            return Err(Diagnostic::error(format!(
                "this element has more than {} attributes",
                MAX_XML_ATTRIBUTES
            ))
            .at(source.locate(start..start + 1))
            .help("keep data of your own in child elements"));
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
        .help("allow the program more memory, or shorten the file"));
    }
    Ok(())
}
