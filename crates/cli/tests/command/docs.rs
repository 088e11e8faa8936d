//! What the manual shows is what the command does.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Folder, ROOT, Ran};

fn blocks(page: &Path, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let fence = format!("```{language}\n");
    text.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

fn pages() -> Vec<PathBuf> {
    let pages =
        std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|kind| kind == "md"));
    pages.chain([Path::new(ROOT).join("README.md")]).collect()
}

fn with_samples() -> Folder {
    let folder = Folder::new();
    assert_eq!(folder.run("samples").status, 0);
    folder
}

#[test]
fn console_blocks_show_real_output() {
    let (folder, mut checked) = (with_samples(), 0);
    for page in pages() {
        for session in
            blocks(&page, "console").iter().flat_map(|block| block.split("$ gridloom ").skip(1))
        {
            let (line, shown) = session.split_once('\n').unwrap();
            let ran = folder.run(line);
            assert_eq!(
                (ran.out + &ran.err).trim(),
                shown.trim(),
                "`gridloom {line}` in {}",
                page.display()
            );
            checked += 1;
        }
    }
    assert!(checked >= 10, "the manual has lost its sessions");
}

#[test]
#[ignore = "needs Python"]
fn shell_blocks_run() {
    let (folder, mut checked) = (with_samples(), 0);
    for line in pages().iter().flat_map(|page| blocks(page, "sh")).collect::<String>().lines() {
        // The tests of workers start their own server.
        let Some(rest) = line.strip_prefix("gridloom ").filter(|_| !line.contains("--nats")) else {
            continue;
        };
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("\"$0\" {rest}"), env!("CARGO_BIN_EXE_gridloom")]);
        let ran = Ran::of(shell.current_dir(folder.0.path()));
        assert_eq!(ran.status, if line.contains("--check") { 3 } else { 0 }, "{line}: {ran:?}");
        checked += 1;
    }
    assert!(checked >= 10);
}

#[test]
fn the_first_file_of_a_page_runs() {
    for (page, line) in [
        ("campaigns", "sweep f.toml --dry-run"),
        ("synthesis", "synth f.toml"),
        ("volunteer", "volunteer f.toml --hosts 20"),
    ] {
        let text = blocks(Path::new(&format!("{ROOT}/docs/{page}.md")), "toml").remove(0);
        let ran = Folder::new().with("f.toml", text).run(line);
        assert_eq!(ran.status, 0, "{page}: {ran:?}");
    }
}

#[test]
fn links_lead_somewhere() {
    let anchor = |heading: &str| {
        heading
            .trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == wanted)
            };
            assert!(
                target.exists() && (wanted.is_empty() || has_anchor()),
                "{link} in {}",
                page.display()
            );
        }
    }
}
