//! Walking a platform file. A problem is noted and the walk goes on, so that one pass finds them all.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use gridloom_text::{
    Diagnostic, Diagnostics, Location, Source, did_you_mean, one_of, quoted, read_to_string,
};

use super::document;
use super::element::Element;
use super::files::Files;
use super::schema::{OLD_ATTRIBUTES, TAGS, Tag, is_retired_attribute};
use super::values::UnitCensus;
use crate::{Platform, PlatformBuilder, Routing, Setting, ZoneId, limits};

const ROUTINGS: [(&str, Option<Routing>); 9] = [
    ("Full", Some(Routing::Full)),
    ("Floyd", Some(Routing::Floyd)),
    ("Dijkstra", Some(Routing::Dijkstra)),
    ("DijkstraCache", Some(Routing::Dijkstra)),
    ("Cluster", Some(Routing::Cluster)),
    ("Vivaldi", Some(Routing::Vivaldi)),
    ("Wifi", Some(Routing::Wifi)),
    ("None", Some(Routing::None)),
    ("RuleBased", None),
];

pub(super) struct Reader {
    pub(super) builder: PlatformBuilder,
    pub(super) problems: Diagnostics,
    pub(super) files: Files,
    pub(super) census: UnitCensus,
    /// The files being read, outermost first.
    open_files: Vec<PathBuf>,
    includes: usize,
    included_bytes: usize,
    /// The retired tags and attributes that were met, and where the first was.
    retired: (BTreeSet<String>, Option<Location>),
    refused: BTreeSet<String>,
}

impl Reader {
    pub(super) fn new(search_path: Vec<PathBuf>) -> Self {
        Self {
            builder: PlatformBuilder::new(),
            problems: Diagnostics::default(),
            files: Files::new(search_path),
            census: UnitCensus::default(),
            open_files: Vec::new(),
            includes: 0,
            included_bytes: 0,
            retired: Default::default(),
            refused: BTreeSet::new(),
        }
    }

    pub(super) fn read(mut self, source: Source) -> Result<Platform, Diagnostics> {
        let whole_file = Location::file(source.path());
        self.file(source, None).unwrap_or_else(|error| self.problems.push(error));
        self.connect_traces();
        self.list_profile_files();
        if let (names, Some(first)) = self.retired {
            let names = names.into_iter().collect::<Vec<_>>().join(", ");
            let message =
                format!("ignoring {names}: retired from the format, with no bearing on a run");
            self.problems.push(
                Diagnostic::warning(message)
                    .at(first)
                    .help("`gridloom convert` writes the file without them"),
            );
        }
        let mut problems = self.problems;
        if problems.has_errors() {
            return Err(problems);
        }
        self.builder.data.warnings = problems.clone();
        self.builder.data.suspicions = self.census.suspicions();
        self.builder.build().map_err(|error| {
            problems.push(error.at(whole_file));
            problems
        })
    }

    /// Reads the main file, or one that `zone` includes.
    fn file(&mut self, source: Source, zone: Option<ZoneId>) -> Result<(), Diagnostic> {
        self.builder.data.files.push(source.path().into());
        let source = Arc::new(source);
        let text = document::prepare(&source)?;
        let document = document::parse(&text, &source)?;
        let node = document.root_element();
        let mut root = Element { node, tag: Tag::Platform, source: &source, version: 4 };
        if Tag::named(root.name()) != Some(Tag::Platform) {
            return Err(Diagnostic::error(format!(
                "the file holds a <{}>, not a <platform>",
                root.name()
            ))
            .at(root.location(""))
            .help("wrap its content in <platform version=\"4.1\">"));
        }
        root.version = version(root)?;
        self.check(root);
        root.children_tagged(Tag::Config).for_each(|config| self.config(config));
        self.files.preload(root);

        // Before version 3 there were no zones: everything is in one.
        let is_zoneless = root.version < 3 && root.children().all(|child| child.tag != Tag::Zone);
        let zone = match zone {
            None if is_zoneless => self.builder.zone(ZoneId::WORLD, "AS0", Routing::Full)?,
            _ => zone.unwrap_or(ZoneId::WORLD),
        };
        self.open_files.push(source.path().canonicalize().unwrap_or_default());
        self.content(root, zone);
        self.open_files.pop();
        Ok(())
    }

    /// Reads the children of a zone: what exists first, then what refers to it.
    fn content(&mut self, parent: Element<'_>, zone: ZoneId) {
        let mut references = Vec::new();
        for child in parent.children().filter(|child| parent.tag.holds(child.tag)) {
            if self.problems.is_full() {
                return;
            }
            match child.tag {
                Tag::Zone => self.zone(child, zone),
                Tag::Include => self.include(child, zone),
                Tag::Route | Tag::Bypass | Tag::HostLink => references.push(child),
                _ => self.leaf(child, zone),
            }
        }
        for child in references {
            if !self.problems.is_full() {
                self.leaf(child, zone);
            }
        }
    }

    /// Kept out of `content`, whose frame is on the stack once for each level of zones.
    #[inline(never)]
    fn leaf(&mut self, element: Element<'_>, zone: ZoneId) {
        let result = match element.tag {
            Tag::Host => self.host(element, zone),
            Tag::Router => self.router(element, zone),
            Tag::Link => self.link(element, zone),
            Tag::Peer => self.peer(element, zone),
            Tag::Backbone => self.backbone(element, zone),
            Tag::HostLink => self.host_link(element),
            Tag::Cluster => self.cluster(element, zone),
            Tag::Cabinet => self.cabinet(element, zone),
            Tag::Route | Tag::Bypass => self.route(element, zone),
            Tag::Trace => self.trace(element),
            Tag::TraceConnect => self.trace_connect(element),
            Tag::Actor => self.actor(element),
            Tag::Prop => self
                .property(element)
                .map(|(key, value)| self.builder.zone_property(zone, &key, &value)),
            Tag::Config
                if element.node.parent_element()
                    != Some(element.node.document().root_element()) =>
            {
                return self.config(element);
            }
            _ => return,
        };
        self.report(element, result);
    }

    /// Notes the outcome of a call to the builder, and the warnings that it raised.
    pub(super) fn report<T>(
        &mut self,
        element: Element<'_>,
        result: Result<T, Diagnostic>,
    ) -> Option<T> {
        if !self.builder.data.warnings.is_empty() {
            let warnings = std::mem::take(&mut self.builder.data.warnings);
            self.problems.extend(warnings.into_iter().map(|warning| element.blame(warning)));
        }
        result.map_err(|error| self.problems.push(element.blame(error))).ok()
    }

    fn zone(&mut self, element: Element<'_>, parent: ZoneId) {
        let opened = self.open_zone(element, parent);
        if let Some(zone) = self.report(element, opened) {
            self.content(element, zone);
            let access_point = self.builder.find_access_point(zone);
            self.report(element, access_point);
        }
    }

    #[inline(never)]
    fn open_zone(&mut self, element: Element<'_>, parent: ZoneId) -> Result<ZoneId, Diagnostic> {
        self.check(element);
        let name = element.required("id")?;
        let given = element.required("routing");
        self.report(element, given);
        let routing = self.choice(element, "routing", &ROUTINGS).unwrap_or(Some(Routing::Full)).ok_or_else(|| {
            Diagnostic::error("RuleBased routing is not supported")
                .at(element.location("routing"))
                .help("describe the zone with <cluster>s, or with Floyd routing and one route a cable")
        })?;
        self.builder.zone(parent, name, routing)
    }

    fn include(&mut self, element: Element<'_>, zone: ZoneId) {
        self.check(element);
        let result = self.open_include(element).and_then(|source| self.file(source, Some(zone)));
        self.report(element, result);
    }

    fn open_include(&mut self, element: Element<'_>) -> Result<Source, Diagnostic> {
        let name = element.required("file")?;
        let path = self.files.find(name, element.source.path())?;
        if self.open_files.contains(&path.canonicalize().unwrap_or_default()) {
            return Err(Diagnostic::error(format!("{} includes itself", quoted(name)))
                .help("remove one <include> of the cycle"));
        }
        self.includes += 1;
        if self.includes > limits::INCLUDES
            || self.open_files.len() > limits::INCLUDE_DEPTH
            || self.included_bytes > gridloom_text::MAX_FILE_BYTES
        {
            return Err(Diagnostic::error(format!("including {} passes a limit", quoted(name)))
                .help(format!(
                    "a platform may include {} files, {} deep, with {} MiB in all",
                    limits::INCLUDES,
                    limits::INCLUDE_DEPTH,
                    gridloom_text::MAX_FILE_BYTES >> 20
                )));
        }
        let text = read_to_string(&path)?;
        self.included_bytes += text.len();
        Ok(Source::new(path, text))
    }

    fn config(&mut self, element: Element<'_>) {
        self.check(element);
        for prop in element.children_tagged(Tag::Prop) {
            let property = self.property(prop);
            let Some((key, value)) = self.report(prop, property) else { continue };
            if key == "path" {
                self.files.search(&value);
            }
            self.builder.data.settings.push(Setting {
                key,
                value,
                location: Some(prop.location("id")),
            });
        }
    }

    /// Reports the attributes, children and text that an element should not have.
    pub(super) fn check(&mut self, element: Element<'_>) {
        let known = element.tag.attributes();
        for attribute in
            element.node.attributes().filter(|attribute| attribute.namespace().is_none())
        {
            let name = attribute.name();
            if known.contains(&name)
                || OLD_ATTRIBUTES.iter().any(|(new, old)| *old == name && known.contains(new))
            {
                continue;
            }
            let span = attribute.range_qname();
            if is_retired_attribute(name) {
                self.retire(quoted(name), || element.source.locate(span));
            } else if !self.problems.is_full() {
                let message = format!("<{}> has no attribute {}", element.name(), quoted(name));
                self.problems.push(
                    Diagnostic::error(message)
                        .at(element.source.locate(span))
                        .help(one_of(name, known)),
                );
            }
        }
        for node in element.node.children() {
            if self.problems.is_full() {
                return;
            }
            if node.is_element() {
                self.check_child(element, Element { node, ..element });
            } else if let Some(text) = node.text().filter(|text| {
                node.is_text() && element.tag != Tag::Trace && !text.trim().is_empty()
            }) {
                let start = node.range().start + (text.len() - text.trim_start().len());
                let message =
                    format!("stray text {} inside <{}>", quoted(text.trim()), element.name());
                let at = element.source.locate(start.min(node.range().end)..node.range().end);
                self.problems.push(
                    Diagnostic::error(message)
                        .at(at)
                        .help("check for a missing `<`, or put notes in <!-- -->"),
                );
            }
        }
    }

    fn check_child(&mut self, parent: Element<'_>, child: Element<'_>) {
        let name = child.name();
        let fitting =
            || TAGS.iter().filter(|(_, tag)| parent.tag.holds(*tag)).map(|(name, _)| *name);
        let error = match Tag::named(name) {
            Some(Tag::Retired) => return self.retire(format!("<{name}>"), || child.location("")),
            Some(Tag::Refused) if !self.refused.insert(name.into()) => return,
            Some(Tag::Refused) => Diagnostic::error(format!("<{}> is not supported", name.replace('_', ":")))
                .help("write out what it stands for, or join <cluster>s with <zoneRoute>s in a version 4.1 file"),
            Some(tag) if parent.tag.holds(tag) => return,
            Some(_) => Diagnostic::error(format!("<{name}> cannot be inside <{}>", parent.name()))
                .help(format!("move it, or close the <{}> before it", parent.name())),
            None => Diagnostic::error(format!("unknown element <{name}>"))
                .help("remove it, or put it in <!-- -->")
                .or_help(did_you_mean(name, fitting())),
        };
        self.problems.push(error.at(child.location("")));
    }

    fn retire(&mut self, name: String, location: impl FnOnce() -> Location) {
        self.retired.0.insert(name);
        self.retired.1.get_or_insert_with(location);
    }
}

fn version(root: Element<'_>) -> Result<u8, Diagnostic> {
    let Some(text) = root.get("version") else {
        // Version 0 had another root tag, so this is a newer file, whose amounts must not be scaled.
        return Ok(if root.name() == "platform" && root.node.descendants().any(is_modern) {
            4
        } else {
            0
        });
    };
    let number =
        gridloom_text::parse_number(text.trim()).filter(|number| (0.0..=4.1).contains(number));
    number.map(|number| number as u8).ok_or_else(|| {
        Diagnostic::error(format!("unknown format version {}", quoted(text)))
            .at(root.location("version"))
            .help("versions 0 to 4.1 are read; write version=\"4.1\"")
    })
}

fn is_modern(node: roxmltree::Node<'_, '_>) -> bool {
    Tag::named(node.tag_name().name()) == Some(Tag::Zone) || node.has_attribute("speed")
}
