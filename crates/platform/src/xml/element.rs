//! An XML element that knows its file and format version.

use std::ops::Range;
use std::sync::Arc;

use gridloom_text::{Diagnostic, Location, Source, quoted};
use roxmltree::{Attribute, Node};

use super::schema::{OLD_ATTRIBUTES, Tag};

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) node: Node<'a, 'a>,
    pub(super) tag: Tag,
    pub(super) source: &'a Arc<Source>,
    /// The whole part of the format version.
    pub(super) version: u8,
}

impl<'a> Element<'a> {
    pub(super) fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// The children with a known tag; the reader reports the others.
    pub(super) fn children(self) -> impl Iterator<Item = Element<'a>> {
        self.node.children().filter(Node::is_element).filter_map(move |node| {
            Some(Self { node, tag: Tag::named(node.tag_name().name())?, ..self })
        })
    }

    pub(super) fn children_tagged(self, tag: Tag) -> impl Iterator<Item = Element<'a>> {
        self.children().filter(move |child| child.tag == tag)
    }

    /// An attribute by its current name. Of two synonyms, SimGrid takes the old one.
    #[inline(always)]
    fn attribute(self, name: &str) -> Option<Attribute<'a, 'a>> {
        let old = OLD_ATTRIBUTES.iter().find(|(current, _)| *current == name).map(|(_, old)| *old);
        let mut found = None;
        for attribute in self.node.attributes() {
            match attribute.name() {
                written if written == name => found = Some(attribute),
                written if Some(written) == old && !attribute.value().is_empty() => {
                    return Some(attribute);
                }
                _ => {}
            }
        }
        found
    }

    /// An attribute's value, even if empty.
    #[inline(always)]
    pub(super) fn raw(self, name: &str) -> Option<&'a str> {
        self.attribute(name).map(|attribute| attribute.value())
    }

    /// An attribute's value. An empty one counts as absent, as in SimGrid.
    #[inline(always)]
    pub(super) fn get(self, name: &str) -> Option<&'a str> {
        self.raw(name).filter(|value| !value.trim_ascii_start().is_empty())
    }

    /// The span of an attribute's value, or of the tag's name if there is none.
    pub(super) fn span(self, name: &str) -> Range<usize> {
        let start = self.node.range().start + 1;
        self.attribute(name).map_or(start..start + self.name().len(), |found| found.range_value())
    }

    pub(super) fn location(self, attribute: &str) -> Location {
        self.source.locate(self.span(attribute))
    }

    /// Locates a problem from the builder at the value that its message quotes first.
    pub(super) fn blame(self, problem: Diagnostic) -> Diagnostic {
        if problem.location().is_some() {
            return problem;
        }
        let nodes = std::iter::once(self).chain(self.children_tagged(Tag::Prop));
        let culprit = nodes
            .flat_map(|element| element.node.attributes())
            .filter_map(|attribute| {
                Some((problem.message().find(&quoted(attribute.value()))?, attribute))
            })
            .min_by_key(|(position, _)| *position);
        let span = culprit.map_or(self.span(""), |(_, attribute)| attribute.range_value());
        problem.at(self.source.locate(span))
    }
}
