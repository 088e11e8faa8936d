//! Writing a platform out, as SimGrid XML or as a Graphviz picture.

mod dot;
mod markup;
mod routes;
mod xml;

use std::path::Path;

use gridloom_text::{Diagnostic, Location, write_whole};

use crate::Platform;

impl Platform {
    /// The platform as version 4.1 XML. Its profiles are inline `<trace>`s, so the text stands
    /// alone, but SimGrid 3.32 cannot load those of links: for SimGrid, use [`save`](Self::save).
    ///
    /// Fails for a Vivaldi, Cluster or Wi-Fi zone that mixes hosts with peers or zones, which
    /// SimGrid's grammar cannot express.
    pub fn to_xml(&self) -> Result<String, Diagnostic> {
        Ok(xml::write(self, None)?.0)
    }

    /// Writes version 4.1 XML that SimGrid loads. The profiles of `name.xml` go to a folder
    /// `name.profiles` beside it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        let path = path.as_ref();
        let folder = path.with_extension("profiles");
        let (xml, files) =
            xml::write(self, Some(&folder.file_name().unwrap_or_default().to_string_lossy()))?;
        let targets: std::collections::BTreeSet<_> =
            files.iter().filter_map(|(name, _)| folder.join(name).canonicalize().ok()).collect();
        if let Some(input) = self.files().find(|file| {
            !targets.is_empty() && file.canonicalize().is_ok_and(|file| targets.contains(&file))
        }) {
            return Err(Diagnostic::error(format!(
                "its profiles would overwrite the input {}",
                input.display()
            ))
            .at(Location::file(path))
            .help("choose another name for it"));
        }
        if !files.is_empty() {
            std::fs::create_dir_all(&folder).map_err(|error| {
                Diagnostic::error(format!("cannot create the folder for the profiles: {error}"))
                    .at(Location::file(&folder))
                    .help("name an output file in a folder that is yours to write")
            })?;
        }
        for (name, profile) in files {
            write_whole(folder.join(name), |out| write!(out, "{profile}"))?;
        }
        write_whole(path, |out| out.write_all(xml.as_bytes()))
    }

    /// The platform as a Graphviz graph: hosts are boxes, links are diamonds, zones are frames.
    /// A cluster is one box.
    pub fn to_dot(&self) -> String {
        dot::write(self)
    }
}
