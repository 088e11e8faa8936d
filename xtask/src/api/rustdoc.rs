//! A crate's public items, from rustdoc's pages. Its JSON would be neater, but needs a nightly compiler.

use std::path::Path;

use xtask::Outcome;

use super::Promises;

/// The other auto traits come and go with the compiler.
const AUTO_TRAITS: [&str; 2] = [" Send for ", " Sync for "];

pub(super) fn promises(folder: &Path) -> Outcome<Promises> {
    let read = |page: &str| {
        let path = folder.join(page);
        std::fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))
    };
    let (all, mut promises) = (read("all.html")?, Promises::new());
    let sources = format!("/src/{}/", folder.file_name().unwrap_or_default().display());
    let lists = between(&all, "<ul class=\"all-items\">", "</ul>");
    for link in lists.flat_map(|list| between(list, "<a href=\"", "</a>")) {
        let (page, path) = link.split_once("\">").ok_or("a link has no text")?;
        let page = read(page)?;
        // What comes from another crate is described there.
        let is_own = between(&page, "<span class=\"sub-heading\">", "</span>")
            .any(|link| link.contains(&sources));
        let lines = if is_own { of_item(&page) } else { vec!["re-exported".into()] };
        promises.extend(lines.into_iter().map(|line| format!("{path}: {line}")));
    }
    promises.extend(
        between(&read("index.html")?, "<code>pub use ", "</code>")
            .map(|html| format!("pub use {}", text(html))),
    );
    if promises.is_empty() {
        return Err(format!(
            "found no item in {}; have rustdoc's pages changed?",
            folder.display()
        )
        .into());
    }
    Ok(promises)
}

fn of_item(page: &str) -> Vec<String> {
    let declaration = between(page, "<pre class=\"rust item-decl\">", "</pre>").take(1).map(text);
    let mut lines: Vec<_> =
        declaration.flat_map(|declaration| growable_parts(&declaration)).collect();
    // The rest of an alias's page is about the type that it names.
    for section in
        page.split("<h2 id=\"").skip(1).take_while(|section| !section.starts_with("aliased-type"))
    {
        let headers = |level| between(section, level, "</h").map(text);
        let (blocks, members) =
            (headers("<h3 class=\"code-header\">"), headers("<h4 class=\"code-header\">"));
        match section.split('"').next().unwrap_or_default() {
            // A block's header matters only if it has bounds.
            "implementations" => {
                lines.extend(blocks.filter(|block| block.contains(':')).chain(members))
            }
            "provided-methods" => lines.extend(members),
            "trait-implementations" | "foreign-impls" => {
                lines.extend(blocks.filter(|block| !block.contains("StructuralPartialEq")));
                lines.extend(members.filter(|member| member.starts_with("type ")));
            }
            "synthetic-implementations" => {
                lines.extend(
                    blocks.filter(|block| AUTO_TRAITS.iter().any(|name| block.contains(name))),
                );
            }
            _ => {}
        }
    }
    // A limit may rise.
    for line in lines
        .iter_mut()
        .filter(|line| line.starts_with("pub const ") && !line.starts_with("pub const fn"))
    {
        line.truncate(line.find([';', '=']).unwrap_or(line.len()));
        *line = line.trim_end().into();
    }
    lines
}

/// Splits a declaration wherever an addition breaks no program, so that one changes no line.
fn growable_parts(declaration: &str) -> Vec<String> {
    let Some((head, body)) = declaration.strip_suffix('}').and_then(|rest| rest.split_once('{'))
    else {
        return vec![declaration.into()];
    };
    if head.contains("trait ") {
        let required = body.split("// Provided").next().unwrap_or_default();
        let required =
            required.replace("// Required methods", "").replace("// Required method", "");
        return vec![format!("{head}{{ {} }}", required.trim())];
    }
    if !head.contains("#[non_exhaustive]") && !body.contains("/* private fields */") {
        return vec![declaration.into()];
    }
    let members =
        members(body).into_iter().filter(|member| !member.is_empty() && !member.starts_with("/*"));
    let (head, is_variant) = (head.trim(), !head.contains("pub "));
    let parts = members.flat_map(growable_parts);
    [head.to_owned()]
        .into_iter()
        .chain(parts.map(|part| if is_variant { format!("{head} {{ {part} }}") } else { part }))
        .collect()
}

/// Splits at the commas that are inside no brackets.
fn members(body: &str) -> Vec<&str> {
    let (mut depth, mut previous) = (0, ' ');
    let is_separator = |character| {
        match character {
            '(' | '[' | '{' | '<' => depth += 1,
            '>' if previous == '-' => {}
            ')' | ']' | '}' | '>' => depth -= 1,
            _ => {}
        }
        previous = character;
        character == ',' && depth == 0
    };
    body.split(is_separator).map(str::trim).collect()
}

fn between<'a>(html: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    html.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

/// The text of some HTML on one line, the same wherever rustdoc wrapped it.
fn text(html: &str) -> String {
    let mut text = String::new();
    for part in format!(">{html}").split('<') {
        match part.split_once('>').unwrap_or_default() {
            ("span", words) if words.starts_with("Show ") => {}
            (tag, words) if tag.starts_with("div") || tag == "/div" => text.extend([" ", words]),
            (_, words) => text += words,
        }
    }
    let replacements = [
        ("( ", "("),
        (", )", ")"),
        (", }", " }"),
        (" ⓘ", ""),
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&#39;", "'"),
        ("&quot;", "\""),
        ("&amp;", "&"),
    ];
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    replacements
        .iter()
        .fold(line, |line, (old, new)| line.replace(old, new))
        .trim_end_matches(',')
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_additions_that_break_programs_change_a_line() {
        for (before, after, breaks) in [
            ("pub enum E { A }", "pub enum E { A, B }", true),
            (
                "#[non_exhaustive] pub enum E { A(Map<u8, u8>) }",
                "#[non_exhaustive] pub enum E { A(Map<u8, u8>), B }",
                false,
            ),
            (
                "#[non_exhaustive] pub enum E { A { x: u8 } }",
                "#[non_exhaustive] pub enum E { A { x: u8, y: u8 } }",
                true,
            ),
            (
                "#[non_exhaustive] pub enum E { #[non_exhaustive] A { x: u8 } }",
                "#[non_exhaustive] pub enum E { #[non_exhaustive] A { x: u8, y: u8 } }",
                false,
            ),
            (
                "pub struct S { pub x: u8 }",
                "pub struct S { pub x: u8, /* private fields */ }",
                true,
            ),
            (
                "pub struct S { pub f: fn() -> u8, /* private fields */ }",
                "pub struct S { pub f: fn() -> u8, pub y: u8, /* private fields */ }",
                false,
            ),
            (
                "pub trait T { // Required method fn a(); }",
                "pub trait T { // Required methods fn a(); fn b(); }",
                true,
            ),
            (
                "pub trait T { // Required method fn a(); }",
                "pub trait T { // Required method fn a(); // Provided method fn b() { ... } }",
                false,
            ),
        ] {
            let kept = growable_parts(after);
            assert_eq!(
                growable_parts(before).iter().any(|line| !kept.contains(line)),
                breaks,
                "{after}"
            );
        }
    }

    #[test]
    fn wrapping_and_links_leave_no_mark() {
        let html = "pub fn <a href=\"#f\">f</a>(\n    &amp;self,\n    x: Vec&lt;T&gt;,\n)<div class=\"where\">where\n    T: Send,</div>";
        assert_eq!(text(html), "pub fn f(&self, x: Vec<T>) where T: Send");
    }
}
