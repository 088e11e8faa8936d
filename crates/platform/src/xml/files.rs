//! Profiles: the files that a platform names, and its `<trace>`s.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, Location, did_you_mean, quoted, read_to_string};

use super::element::Element;
use super::reader::Reader;
use crate::profile::Dialect;
use crate::{HostId, LinkId, OrderedMap, Profile, Varying};

/// Old platforms name profiles from a folder above their own.
const FOLDERS_ABOVE: usize = 3;
/// Fewer files than this for each thread are not worth a thread.
const FILES_PER_THREAD: usize = 32;

#[derive(Clone, Copy)]
enum Kind {
    OfHost(fn(HostId) -> Varying),
    OfLink(fn(LinkId) -> Varying),
}

const KINDS: [(&str, Kind); 6] = [
    ("HOST_AVAIL", Kind::OfHost(Varying::HostState)),
    ("SPEED", Kind::OfHost(Varying::Speed)),
    ("LINK_AVAIL", Kind::OfLink(Varying::LinkState)),
    ("BANDWIDTH", Kind::OfLink(Varying::Bandwidth)),
    ("LATENCY", Kind::OfLink(Varying::Latency)),
    ("POWER", Kind::OfHost(Varying::Speed)),
];

/// (the XML file that names it, its name there, whether a negative value means "off").
type Request = (PathBuf, String, bool);

pub(super) struct Files {
    search_path: Vec<PathBuf>,
    loaded: OrderedMap<Request, Result<(PathBuf, Profile), Diagnostic>>,
    traces: OrderedMap<String, Option<Profile>>,
    /// (trace, element, kind, where), to be made once everything exists.
    connections: Vec<(String, String, Kind, Location)>,
}

impl Files {
    pub(super) fn new(search_path: Vec<PathBuf>) -> Self {
        Self {
            search_path,
            loaded: OrderedMap::default(),
            traces: OrderedMap::default(),
            connections: Vec::new(),
        }
    }

    pub(super) fn search(&mut self, folder: &str) {
        self.search_path.push(folder.into());
    }

    pub(super) fn find(&self, name: &str, named_by: &Path) -> Result<PathBuf, Diagnostic> {
        let name = name.trim().replace('\\', "/");
        let own = named_by.parent().unwrap_or(Path::new("")).to_owned();
        let upwards = std::iter::successors(Some(own), |folder| Some(folder.join("..")))
            .take(1 + FOLDERS_ABOVE);
        let folders =
            std::iter::once(PathBuf::new()).chain(self.search_path.iter().cloned()).chain(upwards);
        folders.map(|folder| folder.join(&name)).find(|path| path.is_file()).ok_or_else(|| {
            Diagnostic::error(format!("cannot find the file {}", quoted(&name))).help(
                "it is looked for in the current folder, those of the `path` setting, the XML file's, and the three above that",
            )
        })
    }

    fn load(
        &self,
        (named_by, name, negative_is_off): &Request,
    ) -> Result<(PathBuf, Profile), Diagnostic> {
        let path = self.find(name, named_by)?;
        let dialect = Dialect { negative_is_off: *negative_is_off, period: None };
        let profile = dialect.parse(&read_to_string(&path)?, &path, 1)?;
        Ok((path, profile))
    }

    pub(super) fn profile(
        &mut self,
        name: &str,
        element: Element<'_>,
        attribute: &str,
    ) -> Result<Profile, Diagnostic> {
        let request = request(name, element, attribute);
        let place = self.loaded.get_index_of(&request).unwrap_or_else(|| {
            let loaded = self.load(&request);
            self.loaded.insert_full(request, loaded).0
        });
        self.loaded[place].as_ref().map(|(_, profile)| profile.clone()).map_err(Clone::clone)
    }

    /// Reads the profiles of a platform that has thousands on all cores.
    pub(super) fn preload(&mut self, root: Element<'_>) {
        if memchr::memmem::find(root.source.text().as_bytes(), b"_file").is_none() {
            return;
        }
        let attributes = root.node.descendants().flat_map(|node| node.attributes());
        let named = attributes.filter(|attribute| attribute.name().ends_with("_file"));
        let requests: OrderedMap<_, _> = named
            .map(|attribute| (request(attribute.value(), root, attribute.name()), ()))
            .collect();
        let requests: Vec<_> = requests.into_keys().collect();
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = cores.min(requests.len() / FILES_PER_THREAD);
        if threads < 2 {
            return;
        }
        let load_all = |part: &[Request]| {
            part.iter().map(|request| (request.clone(), self.load(request))).collect::<Vec<_>>()
        };
        let results: Vec<_> = std::thread::scope(|scope| {
            let parts = requests.chunks(requests.len().div_ceil(threads));
            // What a thread that fails to start leaves out is read later, on demand.
            let helpers: Vec<_> = parts
                .flat_map(|part| std::thread::Builder::new().spawn_scoped(scope, || load_all(part)))
                .collect();
            helpers.into_iter().flat_map(|helper| helper.join()).flatten().collect()
        });
        self.loaded.extend(results);
    }
}

fn request(name: &str, element: Element<'_>, attribute: &str) -> Request {
    let negative_is_off = element.version < 4 && matches!(attribute, "state_file" | "file");
    (element.source.path().to_owned(), name.to_owned(), negative_is_off)
}

impl Reader {
    pub(super) fn trace(&mut self, element: Element<'_>) -> Result<(), Diagnostic> {
        self.check(element);
        let name = element.required("id")?;
        let period = self.number(element, "periodicity").filter(|&period| period > 0.0);
        let profile = match element.get("file") {
            Some(file) => self.files.profile(file, element, "file"),
            None => {
                let parts = || element.node.children().filter(|node| node.is_text());
                let start = parts().next().unwrap_or(element.node).range().start;
                let text: String = parts().filter_map(|node| node.text()).collect();
                let dialect = Dialect { negative_is_off: element.version < 4, period };
                dialect.parse(&text, element.source.path(), element.source.line_of(start))
            }
        };
        let profile = self.report(element, profile);
        match self.files.traces.insert(name.into(), profile) {
            Some(_) => Err(Diagnostic::error(format!("trace {} is declared twice", quoted(name)))
                .help("rename one of the two")),
            None => Ok(()),
        }
    }

    pub(super) fn trace_connect(&mut self, element: Element<'_>) -> Result<(), Diagnostic> {
        self.check(element);
        let (trace, target) = (element.required("trace")?, element.required("element")?);
        let kind = self.choice(element, "kind", &KINDS).unwrap_or(KINDS[0].1);
        let at =
            Location::line(element.source.path(), element.source.line_of(element.span("").start));
        self.files.connections.push((trace.into(), target.into(), kind, at));
        Ok(())
    }

    pub(super) fn list_profile_files(&mut self) {
        for (path, profile) in std::mem::take(&mut self.files.loaded).into_values().flatten() {
            if profile.steps().is_some_and(|steps| steps.points().is_empty()) {
                let warning =
                    Diagnostic::warning("the profile has no point, so it changes nothing");
                self.problems.push(
                    warning
                        .at(Location::file(&path))
                        .help("if the file was cut short, copy it again"),
                );
            }
            self.builder.data.files.push(path);
        }
    }

    pub(super) fn connect_traces(&mut self) {
        for (trace, target, kind, at) in std::mem::take(&mut self.files.connections) {
            if !self.problems.is_full() {
                self.connect(&trace, &target, kind)
                    .unwrap_or_else(|error| self.problems.push(error.at(at)));
            }
        }
    }

    fn connect(&mut self, trace: &str, target: &str, kind: Kind) -> Result<(), Diagnostic> {
        let profile = self.files.traces.get(trace).ok_or_else(|| {
            Diagnostic::error(format!("unknown trace {}", quoted(trace)))
                .help("declare it with <trace>")
                .or_help(did_you_mean(trace, self.files.traces.keys()))
        })?;
        let varying = match kind {
            Kind::OfHost(varying) => varying(self.builder.data.find_host(target)?),
            Kind::OfLink(varying) => varying(self.builder.data.find_link(target)?),
        };
        // A trace that failed to load has been reported.
        profile.clone().map_or(Ok(()), |profile| self.builder.profile(varying, profile))
    }
}
