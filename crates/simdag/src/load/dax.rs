//! Pegasus DAX, versions 2 and 3.

use gridloom_text::{Diagnostic, one_of, quoted, screen_xml};
use roxmltree::{Document, Error, Node, ParsingOptions};

use super::jobs::{Access, Jobs};
use super::reading::{Reading, Span};
use crate::TaskId;

/// A sub-workflow, `dag` or `dax`, counts as one job.
const JOB_TAGS: [&str; 3] = ["job", "dag", "dax"];
/// The other children of `adag`, which say nothing of costs or order.
const IGNORED_TAGS: [&str; 6] =
    ["filename", "file", "executable", "transformation", "invoke", "metadata"];

pub(super) fn read(reading: &mut Reading<'_>, reference_speed: f64) -> Result<(), Diagnostic> {
    let text = screen_xml(reading.source)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document =
        Document::parse_with_options(&text, options).map_err(|error| malformed(reading, &error))?;
    Dax { jobs: Jobs::new(reading, reference_speed) }.read(document.root_element())
}

struct Dax<'r, 'a, 'names> {
    jobs: Jobs<'r, 'a, 'names>,
}

impl<'names> Dax<'_, '_, 'names> {
    fn read(mut self, root: Node<'names, '_>) -> Result<(), Diagnostic> {
        if tag(root) != "adag" {
            let help = match tag(root) {
                "platform" => "this is a platform file; check the order of the arguments",
                _ => super::FORMATS,
            };
            let message = format!("the root element is {}, not `adag`", quoted(tag(root)));
            return Err(self.error(root, message).help(help));
        }
        for element in root.children().filter(Node::is_element) {
            match tag(element) {
                name if JOB_TAGS.contains(&name) => self.read_job(element)?,
                name if name == "child" || IGNORED_TAGS.contains(&name) => {}
                _ => return Err(self.unknown(element, &["job", "child"])),
            }
        }
        for element in children(root, "child") {
            let child = self.reference(element)?;
            for parent in element.children().filter(Node::is_element) {
                if tag(parent) != "parent" {
                    return Err(self.unknown(parent, &["parent"]));
                }
                let parent = self.reference(parent)?;
                self.jobs.order(parent, child);
            }
        }
        self.jobs.finish()
    }

    fn read_job(&mut self, job: Node<'names, '_>) -> Result<(), Diagnostic> {
        let names = (self.required(job, &["id"])?, job.attribute("name").unwrap_or(""));
        let task = self.jobs.add(names, self.amount(job, "runtime")?, self.span(job))?;
        for uses in children(job, "uses") {
            let file = self.required(uses, &["file", "name"])?;
            let accesses: &[Access] = match self.required(uses, &["link"])? {
                "input" => &[Access::Read],
                "output" => &[Access::Write],
                "inout" => &[Access::Read, Access::Write],
                "none" | "checkpoint" => continue,
                other => {
                    let error = self.error(uses, format!("`link` cannot be {}", quoted(other)));
                    return Err(error.help(one_of(other, &["input", "output", "inout", "none"])));
                }
            };
            self.jobs.mention(file, self.amount(uses, "size")?, self.span(uses));
            accesses.iter().for_each(|&access| self.jobs.access(task, file, access));
        }
        Ok(())
    }

    /// Version 2 has it as an attribute; version 3 in a `profile` or `metadata` child.
    fn amount(&self, element: Node<'_, '_>, key: &str) -> Result<Option<f64>, Diagnostic> {
        let in_child = || {
            let mut entries = children(element, "profile").chain(children(element, "metadata"));
            entries.find(|entry| entry.attribute("key") == Some(key))?.text()
        };
        let text = element.attribute(key).or_else(in_child);
        text.map(|text| self.jobs.reading.number(text, key, self.span(element))).transpose()
    }

    fn reference(&self, element: Node<'names, '_>) -> Result<TaskId, Diagnostic> {
        self.jobs.find(self.required(element, &["ref"])?, self.span(element))
    }

    fn required(
        &self,
        element: Node<'names, '_>,
        keys: &[&str],
    ) -> Result<&'names str, Diagnostic> {
        keys.iter().find_map(|&key| element.attribute(key)).ok_or_else(|| {
            self.error(element, format!("<{}> has no `{}`", tag(element), keys[0]))
                .help(format!("add {}=\"…\"", keys[0]))
        })
    }

    fn unknown(&self, element: Node<'_, '_>, expected: &[&str]) -> Diagnostic {
        self.error(element, format!("unknown element {}", quoted(tag(element))))
            .help(one_of(tag(element), expected))
    }

    fn error(&self, element: Node<'_, '_>, message: String) -> Diagnostic {
        self.jobs.reading.error(self.span(element), message)
    }

    fn span(&self, element: Node<'_, '_>) -> Span {
        let start = element.range().start;
        start..start + 1 + tag(element).len()
    }
}

fn tag<'a>(element: Node<'a, '_>) -> &'a str {
    element.tag_name().name()
}

fn children<'a, 'input>(
    element: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    element.children().filter(move |&child| tag(child) == name)
}

fn malformed(reading: &Reading<'_>, error: &Error) -> Diagnostic {
    let (whole, position) = (reading.source.text(), error.pos());
    let lines = whole.split_inclusive('\n').take(position.row as usize - 1);
    let line = lines.map(str::len).sum::<usize>();
    let before = whole[line..].chars().take(position.col as usize - 1);
    let offset = line + before.map(char::len_utf8).sum::<usize>();
    if matches!(error, Error::UnexpectedEndOfStream | Error::UnclosedRootNode | Error::NoRootNode) {
        let end = whole.trim_end().len();
        return (reading.error(end..end, "the file ends before its XML does"))
            .help("close every element, up to </adag>; if the file was cut short, copy it again");
    }
    let cause = error.to_string().replace(&format!(" at {position}"), "");
    (reading.error(offset..offset, format!("malformed XML: {cause}")))
        .help("check the quotes and the closing tags around this place, and write `&` as `&amp;`")
}
