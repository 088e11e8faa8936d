//! The sessions that the manual shows are what the command prints.

use std::path::Path;

use crate::{ROOT, run_in};

#[test]
fn console_blocks_show_real_output() {
    let pages =
        std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in pages
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain([Path::new(ROOT).join("README.md")])
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks =
            text.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        for session in blocks.flat_map(|block| block.split("$ gridloom ").skip(1)) {
            let (line, shown) = session.split_once('\n').unwrap();
            let ran = run_in(Path::new(ROOT), line);
            assert_eq!(
                (ran.out + &ran.err).trim(),
                shown.trim(),
                "`gridloom {line}` in {}",
                page.display()
            );
            checked += 1;
        }
    }
    assert!(checked >= 3, "the manual has lost its sessions");
}
