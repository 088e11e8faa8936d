//! The files that runs depend on: finding them, hashing them, and noticing that one changes.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use gridloom_text::{Diagnostic, Location, parse_number, quoted, read_to_string};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::runner::COPY_PREFIX;
use crate::{Result, Spec, names_in};

const MOST_FILES: usize = 100_000;
const LONGEST_PATH: usize = 1024;

/// A file's size and date, which are cheap enough to check after every run.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    path: PathBuf,
    bytes: u64,
    modified: Option<std::time::Duration>,
}

impl Stamp {
    fn of(path: &Path) -> io::Result<Self> {
        let found = fs::metadata(path)?;
        let modified = found.modified()?.duration_since(UNIX_EPOCH).ok();
        Ok(Self { path: path.into(), bytes: found.len(), modified })
    }

    pub(crate) fn check(&self) -> Result<()> {
        if Self::of(&self.path).is_ok_and(|now| now == *self) {
            return Ok(());
        }
        Err(Diagnostic::error("this input changed while the campaign was running")
            .at(Location::file(&self.path))
            .help("put it back and run the command again; if runs write it, move it to {out}/"))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Inputs {
    /// The SHA-256 of each file, by its path from the spec's folder. A folder has that of the
    /// names in it.
    pub(crate) files: BTreeMap<String, String>,
    /// The SHA-256 of each program, by the word that calls it.
    pub(crate) program_hashes: BTreeMap<String, String>,
    pub(crate) programs: BTreeMap<String, PathBuf>,
    pub(crate) stamps: Vec<Stamp>,
}

struct Search<'a> {
    spec_folder: &'a Path,
    /// Names that were looked for.
    tried: HashSet<PathBuf>,
    /// The real paths of what was searched, since links and `..` give a file endless names.
    searched: HashSet<PathBuf>,
    queue: Vec<PathBuf>,
    found: Inputs,
}

impl Inputs {
    /// Finds what the spec lists, the files that its commands name, and those that these name.
    pub(crate) fn gather(spec: &Spec, gridloom: &Path, campaign_folder: &Path) -> Result<Self> {
        let spec_folder = &spec.folder()?;
        let (tried, searched) = (HashSet::new(), HashSet::from([campaign_folder.into()]));
        let mut search =
            Search { spec_folder, tried, searched, queue: Vec::new(), found: Self::default() };
        spec.inputs.iter().try_for_each(|name| search.enter(Path::new(name)))?;
        for run in (0..spec.points.len()).flat_map(|point| spec.runs(point, 1)) {
            let value = |slot| spec.recipe.value(slot, &run);
            let mut words = spec.recipe.words.iter().map(|word| word.fill(value));
            search.program(words.next().unwrap_or_default(), gridloom, spec)?;
            for word in words {
                search.consider(Path::new(""), &word);
                search.consider(Path::new(""), word.split_once('=').map_or("", |(_, file)| file));
                // A word may be a command of its own, as in `--peer 'd=exec:python3 policy.py'`.
                word.split([' ', ':', '"', '\''])
                    .for_each(|part| search.consider(Path::new(""), part));
            }
            for template in &spec.recipe.templates {
                search.consider(Path::new(""), &template.file);
                search.mentions(Path::new(&template.file), &template.content.fill(value));
            }
        }
        while let Some(name) = search.queue.pop() {
            search.file(&name)?;
        }
        Ok(search.found)
    }
}

impl Search<'_> {
    fn program(&mut self, word: String, gridloom: &Path, spec: &Spec) -> Result<()> {
        if self.found.programs.contains_key(&word) {
            return Ok(());
        }
        let called = if word == "gridloom" { gridloom } else { Path::new(&word) };
        let is_on_path = called.parent() == Some(Path::new(""));
        let folders = match is_on_path {
            true => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect(),
            false => vec![PathBuf::new()],
        };
        let mut places = folders.iter().map(|folder| self.spec_folder.join(folder).join(called));
        let path = places.find(|path| is_program(path)).ok_or_else(|| {
            Diagnostic::error(format!("`command`: there is no program {}", quoted(&word)))
                .at(Location::file(&spec.path))
                .help("name one on the PATH, or an executable file like \"./model\", in one word")
        })?;
        // Each node of a cluster has its own copy of what is on the PATH, with its own date.
        if !is_on_path {
            self.found.stamps.push(Stamp::of(&path).map_err(unreadable(&path))?);
        }
        self.found.program_hashes.insert(word.clone(), hash(&path).map_err(unreadable(&path))?);
        let program = if is_on_path { called.into() } else { path };
        self.found.programs.insert(word, program);
        Ok(())
    }

    /// Takes `word` as an input if it happens to name a file.
    fn consider(&mut self, folder: &Path, word: &str) {
        let name = folder.join(word);
        if word.len() < LONGEST_PATH
            && self.tried.insert(name.clone())
            && self.spec_folder.join(&name).is_file()
        {
            self.queue.push(name);
        }
    }

    /// Platforms and scenarios name their profiles, traces and includes between quotes.
    fn mentions(&mut self, file: &Path, text: &str) {
        let words = text.split(['"', '\'']).filter(|word| !word.contains(['=', '<', '\n']));
        for word in words.filter(|word| parse_number(word).is_none()) {
            self.consider(file.parent().unwrap_or(file), word);
        }
    }

    fn file(&mut self, name: &Path) -> Result<()> {
        let path = self.spec_folder.join(name);
        self.found.stamps.push(Stamp::of(&path).map_err(unreadable(&path))?);
        let shown = name.to_string_lossy();
        self.found.files.insert(shown.to_string(), hash(&path).map_err(unreadable(&path))?);
        if [".xml", ".toml"].iter().any(|kind| shown.trim_end_matches(".gz").ends_with(kind))
            && self.is_new(&path)?
        {
            // If it is not text, the run will say so.
            self.mentions(name, &read_to_string(&path).unwrap_or_default());
        }
        Ok(())
    }

    fn is_new(&mut self, path: &Path) -> Result<bool> {
        Ok(self.searched.insert(path.canonicalize().map_err(unreadable(path))?))
    }

    /// Takes a file, or all that a folder holds.
    fn enter(&mut self, name: &Path) -> Result<()> {
        let path = self.spec_folder.join(name);
        if self.queue.len() > MOST_FILES {
            return Err(Diagnostic::error(format!("`inputs` has more than {MOST_FILES} files"))
                .at(Location::file(&path))
                .help("list only the folders that the runs read"));
        }
        if path.is_file() {
            self.queue.extend(self.tried.insert(name.into()).then(|| name.into()));
        } else if path.is_dir() && self.is_new(&path)? {
            let mut names = names_in(&path).map_err(unreadable(&path))?;
            names.retain(|name| !name.to_string_lossy().starts_with(COPY_PREFIX));
            names.iter().try_for_each(|inner| self.enter(&name.join(inner)))?;
            let listing = Sha256::digest(names.join("/".as_ref()).as_encoded_bytes());
            self.found.files.insert(name.to_string_lossy().into(), format!("{listing:x}"));
        }
        Ok(())
    }
}

fn is_program(path: &Path) -> bool {
    #[cfg(unix)]
    if fs::metadata(path).is_ok_and(|file| std::os::unix::fs::MetadataExt::mode(&file) & 0o111 == 0)
    {
        return false;
    }
    path.is_file()
}

fn hash(path: &Path) -> io::Result<String> {
    let (mut file, mut hasher) =
        (BufReader::with_capacity(1 << 18, File::open(path)?), Sha256::new());
    while !file.fill_buf()?.is_empty() {
        hasher.update(file.buffer());
        file.consume(file.buffer().len());
    }
    Ok(format!("{:x}", hasher.finalize()))
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| {
        Diagnostic::error(format!("cannot read this input of the campaign: {error}"))
            .at(Location::file(path))
            .help("make it readable, so that a change to it can be noticed")
    }
}
