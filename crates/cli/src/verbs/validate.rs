//! `gridloom validate`.

use std::path::{Path, PathBuf};

use clap::Args;
use gridloom_msg::Simulation;
use gridloom_platform::{Deployment, Platform, Profile};
use gridloom_replay::{ActionFile, Script};
use gridloom_text::{Diagnostic, Diagnostics, TextReader, parse_number};
use serde_json::json;

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::{self, counted};

/// Check platform, deployment, profile and action files, and report all their problems
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Each file's kind is told from its content
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
If exactly one platform is given, deployment and action files are checked against it.

Examples:
  gridloom validate platforms/cluster.xml platforms/stencil.txt
  gridloom validate platforms/grid.xml platforms/master-workers.deployment.xml
  gridloom validate --strict platforms/*.xml";

enum Content {
    Platform(Platform),
    Deployment(Deployment),
    Profile,
    Actions,
    /// An XML file with errors.
    Broken,
}

struct Verdict {
    content: Content,
    description: String,
    problems: Diagnostics,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.settings.config()?;
        let mut verdicts: Vec<_> = self.files.iter().map(|path| self.read(path)).collect();
        let platform = only(verdicts.iter().filter_map(|verdict| match &verdict.content {
            Content::Platform(platform) => Some(Some(platform.clone())),
            Content::Broken => Some(None),
            _ => None,
        }));
        let deployments: Vec<_> = verdicts
            .iter()
            .filter_map(|verdict| match &verdict.content {
                Content::Deployment(deployment) => Some(deployment.clone()),
                _ => None,
            })
            .collect();
        let action_files =
            verdicts.iter().filter(|verdict| matches!(verdict.content, Content::Actions)).count();
        for (path, verdict) in self.files.iter().zip(&mut verdicts) {
            let (Some(Some(platform)), false) = (&platform, verdict.problems.has_errors()) else {
                continue;
            };
            let checked = match (&verdict.content, &deployments[..]) {
                (Content::Deployment(deployment), _) => deployment.check(platform),
                // A deployment's own problems are reported with it, and only there.
                (Content::Actions, [] | [_])
                    if action_files == 1
                        && deployments.iter().all(|d| d.check(platform).is_ok()) =>
                {
                    self.check_actions(path, platform, deployments.first().cloned())
                }
                _ => Ok(()),
            };
            verdict.problems.extend(checked.err().into_iter().flatten());
        }
        self.report(&verdicts)
    }

    fn read(&self, path: &Path) -> Verdict {
        let (content, checked) = match first_word(path) {
            Err(problem) => (Content::Broken, Err(problem.into())),
            Ok(_) if path.extension().is_some_and(|extension| extension == "toml") => {
                let error = Diagnostic::error("this is a scenario, a recipe or a spec")
                    .at(gridloom_text::Location::file(path));
                (Content::Profile, Err(error.help("the verb that runs it checks it first").into()))
            }
            Ok(word)
                if word.starts_with('<')
                    || path.extension().is_some_and(|extension| extension == "xml") =>
            {
                return self.read_xml(path).unwrap_or_else(|problems| Verdict {
                    content: Content::Broken,
                    description: String::new(),
                    problems,
                });
            }
            Ok(word) if word.is_empty() => (
                Content::Profile,
                Profile::load(path).map(|_| "profile".into()).map_err(Into::into),
            ),
            Ok(_) => (
                Content::Actions,
                ActionFile::load(path).map(|file| counted(file.action_count(), "action")),
            ),
        };
        let (description, problems) = checked.map_or_else(
            |problems| (String::new(), problems),
            |text| (text, Diagnostics::default()),
        );
        Verdict { content, description, problems }
    }

    fn read_xml(&self, path: &Path) -> Result<Verdict, Diagnostics> {
        let platform = self.settings.loader()?.load(path)?;
        let (mut problems, deployment) = (platform.lint(), platform.deployment());
        if platform.hosts().len() == 0 && !deployment.actors().is_empty() {
            let description =
                format!("deployment of {}", counted(deployment.actors().len(), "actor"));
            return Ok(Verdict {
                content: Content::Deployment(deployment.clone()),
                description,
                problems,
            });
        }
        let (Ok(settings) | Err(settings)) = self.settings.config()?.check(&platform);
        problems.extend(
            settings.into_iter().chain(deployment.check(&platform).err().into_iter().flatten()),
        );
        if let Err(wattage) = gridloom_surf::EnergyMeter::check(&platform) {
            let warning =
                Diagnostic::warning(format!("energy cannot be metered: {}", wattage.message()));
            let warning = wattage.location().cloned().into_iter().fold(warning, Diagnostic::at);
            problems.push(warning.or_help(wattage.help_text().map(Into::into)));
        }
        let [hosts, links, zones] = [
            (platform.hosts().len(), "host"),
            (platform.links().len(), "link"),
            (platform.zones().len(), "zone"),
        ]
        .map(|(count, noun)| counted(count, noun));
        let description = format!("platform of {hosts}, {links}, {zones}");
        Ok(Verdict { content: Content::Platform(platform), description, problems })
    }

    fn check_actions(
        &self,
        path: &Path,
        platform: &Platform,
        deployment: Option<Deployment>,
    ) -> Result<(), Diagnostics> {
        let Ok(mut sim) =
            Simulation::builder(platform.clone()).config(self.settings.config()?).build()
        else {
            return Ok(());
        };
        let warnings = Script::new(&mut sim, Some(ActionFile::load(path)?), deployment)?.warnings();
        if warnings.is_empty() { Ok(()) } else { Err(warnings) }
    }

    fn report(&self, verdicts: &[Verdict]) -> Result<(), Failure> {
        let is_valid = |verdict: &Verdict| {
            !verdict.problems.has_errors() && (!self.strict || verdict.problems.is_empty())
        };
        let mut files = Vec::new();
        for (path, verdict) in self.files.iter().zip(verdicts) {
            let placed = verdict.problems.iter().map(|problem| match problem.location() {
                Some(_) => problem.clone(),
                None => problem.clone().at(gridloom_text::Location::file(path)),
            });
            let mut problems = Diagnostics::default();
            problems.extend(placed);
            if self.json {
                files.push(json!({"file": path.to_string_lossy(), "valid": is_valid(verdict), "problems": problems.iter().map(as_json).collect::<Vec<_>>()}));
                continue;
            }
            output::problems(&problems);
            let errors = problems.iter().filter(|problem| problem.is_error()).count();
            let headline = if errors > 0 {
                counted(errors, "error")
            } else {
                format!("ok, {}", verdict.description)
            };
            let warnings = Some(problems.len() - errors)
                .filter(|&count| count > 0)
                .map(|count| format!("; {}", counted(count, "warning")));
            output::result(format_args!(
                "{}: {headline}{}",
                path.display(),
                warnings.unwrap_or_default()
            ))?;
        }
        let all_valid = verdicts.iter().all(is_valid);
        if self.json {
            output::result(json!({"valid": all_valid, "files": files}))?;
        }
        if all_valid { Ok(()) } else { Err(Diagnostics::default().into()) }
    }
}

fn as_json(problem: &Diagnostic) -> serde_json::Value {
    json!({
        "severity": if problem.is_error() { "error" } else { "warning" },
        "file": problem.location().map(|at| at.path().to_string_lossy()),
        "line": problem.location().and_then(|at| at.line_number()),
        "message": problem.message(),
        "help": problem.help_text(),
    })
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// The first word that is no comment, or an empty one if the line reads like a profile's.
/// A process may be named by a number, but an action never is.
fn first_word(path: &Path) -> Result<String, Diagnostic> {
    let mut reader = TextReader::open(path)?;
    while let Some(lines) = reader.next_block()? {
        for mut line in lines {
            let Some(first) = line.word().filter(|word| !word.text.starts_with(['#', '%'])) else {
                continue;
            };
            let starts_with_digit = |text: &str| {
                parse_number(text).is_some() || text.starts_with(|c: char| c.is_ascii_digit())
            };
            let is_profile = first.text.eq_ignore_ascii_case("STOCHASTIC")
                || ["PERIODICITY", "LOOPAFTER"].contains(&first.text)
                || (starts_with_digit(first.text)
                    && line.word().is_none_or(|second| starts_with_digit(second.text)));
            return Ok(if is_profile { String::new() } else { first.text.into() });
        }
    }
    Err(Diagnostic::error("the file is empty")
        .at(gridloom_text::Location::file(path))
        .help("check that this is the file you meant"))
}
