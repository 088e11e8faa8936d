//! Indented XML elements.

use std::fmt::Display;

use gridloom_text::escape;

/// An element's name and attributes.
pub(super) struct Tag {
    name: &'static str,
    attributes: String,
}

impl Tag {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, attributes: String::new() }
    }

    pub(super) fn with(mut self, name: &str, value: impl Display) -> Self {
        self.attributes += &format!(" {name}=\"{}\"", escape::xml(&value.to_string()));
        self
    }

    pub(super) fn maybe(self, name: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }
}

#[derive(Default)]
pub(super) struct Markup {
    pub(super) text: String,
    /// Each open element, and the length of the text just after its start tag.
    open: Vec<(&'static str, usize)>,
}

impl Markup {
    pub(super) fn line(&mut self, line: &str) {
        self.text.extend(["  ".repeat(self.open.len()).as_str(), line, "\n"]);
    }

    pub(super) fn open(&mut self, tag: Tag) {
        self.line(&format!("<{}{}>", tag.name, tag.attributes));
        self.open.push((tag.name, self.text.len()));
    }

    pub(super) fn close(&mut self) {
        match self.open.pop() {
            Some((_, length)) if length == self.text.len() => {
                self.text.replace_range(length - ">\n".len().., "/>\n");
            }
            Some((name, _)) => self.line(&format!("</{name}>")),
            None => unreachable!("every close follows an open"),
        }
    }

    pub(super) fn leaf(&mut self, tag: Tag) {
        self.with_properties(tag, &[]);
    }

    pub(super) fn with_properties(&mut self, tag: Tag, properties: &[(String, String)]) {
        self.open(tag);
        self.properties(properties);
        self.close();
    }

    pub(super) fn properties(&mut self, properties: &[(String, String)]) {
        for (key, value) in properties {
            self.leaf(Tag::new("prop").with("id", key).with("value", value));
        }
    }
}
