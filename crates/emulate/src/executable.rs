//! Finds a program, and checks that the shim can be loaded into it.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, quoted};
use rustix::fs::{Access, access, getxattr};

use crate::launcher::SHIM;

/// As in Linux, a script's interpreter may be a script, four times over.
const MOST_INTERPRETERS: usize = 4;
const HEAD_BYTES: u64 = 256;

/// Looks for a program as a shell does.
pub(crate) fn find(function: &str) -> Result<PathBuf, Diagnostic> {
    let path = if function.contains('/') {
        function.into()
    } else {
        let folders = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
        let mut places = std::env::split_paths(&folders).map(|folder| folder.join(function));
        places.find(|path| is_executable(path)).ok_or_else(|| {
            Diagnostic::error(format!("there is no program {} on the PATH", quoted(function))).help(
                "`function` is the program alone, such as `curl` or `./server`; \
                 its arguments go in <argument> elements",
            )
        })?
    };
    check(&path, MOST_INTERPRETERS)?;
    Ok(path)
}

fn is_executable(path: &Path) -> bool {
    path.is_file() && access(path, Access::EXEC_OK).is_ok()
}

fn check(path: &Path, interpreters_left: usize) -> Result<(), Diagnostic> {
    let refuse = |flaw: &str, help: &str| {
        Diagnostic::error(format!("{} {flaw}", quoted(&path.to_string_lossy()))).help(help)
    };
    let unreadable = |error| {
        refuse(&format!("cannot be read: {error}"), "a path starts from the current folder")
    };
    let metadata = path.metadata().map_err(unreadable)?;
    if !is_executable(path) {
        return Err(refuse("is not an executable file", "name a program, or use `chmod +x`"));
    }
    let privileges = [
        (metadata.mode() & libc::S_ISUID != 0, "is setuid"),
        (metadata.mode() & libc::S_ISGID != 0, "is setgid"),
        (getxattr(path, "security.capability", &mut [0; 64]).is_ok(), "has file capabilities"),
    ];
    if let Some((_, privilege)) = privileges.iter().find(|(is_held, _)| *is_held) {
        return Err(refuse(
            &format!("{privilege}, and Linux preloads no library into such a program"),
            "run a plain copy of it",
        ));
    }
    let (file, mut head) = (File::open(path).map_err(unreadable)?, Vec::new());
    (&file).take(HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    if let Some(line) = head.strip_prefix(b"#!") {
        let words = line.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let interpreter = words.split(|byte| b" \t".contains(byte)).find(|word| !word.is_empty());
        return match interpreter.filter(|_| interpreters_left > 0) {
            Some(name) if name.ends_with(b"\r") => {
                Err(refuse("has Windows line endings", "save it with Unix ones"))
            }
            Some(name) => check(Path::new(OsStr::from_bytes(name)), interpreters_left - 1),
            None => Err(refuse("leads to no interpreter", "check its #! line")),
        };
    }
    // The magic number, word size and byte order, then the processor.
    if [0..6, 18..20].into_iter().any(|field| head.get(field.clone()) != Some(&SHIM[field])) {
        return Err(refuse(
            "is neither a program for this machine nor a script that starts with #!",
            "build it for this machine, or add a #! line",
        ));
    }
    match loader(&file, &head) {
        None => Err(refuse(
            "is statically linked, so its calls to the C library cannot be intercepted",
            "link it dynamically",
        )),
        Some(loader) if loader.contains("musl") => {
            Err(refuse("is linked with musl", "link it with the GNU C library"))
        }
        Some(_) => Ok(()),
    }
}

/// The dynamic loader that a native ELF file asks for.
fn loader(file: &File, head: &[u8]) -> Option<String> {
    const WORD: usize = size_of::<usize>();
    fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
        bytes.get(at..)?.first_chunk().copied()
    }
    let table = usize::from_ne_bytes(field(head, 24 + WORD)?) as u64;
    let entry_bytes = u64::from(u16::from_ne_bytes(field(head, 30 + 3 * WORD)?));
    let entries = u64::from(u16::from_ne_bytes(field(head, 32 + 3 * WORD)?));
    (0..entries).find_map(|index| {
        let (mut entry, mut name) = ([0; 2 * WORD], [0; HEAD_BYTES as usize]);
        file.read_exact_at(&mut entry, table.checked_add(index * entry_bytes)?).ok()?;
        (u32::from_ne_bytes(field(&entry, 0)?) == libc::PT_INTERP).then_some(())?;
        file.read_at(&mut name, usize::from_ne_bytes(field(&entry, WORD)?) as u64).ok()?;
        Some(String::from_utf8_lossy(name.split(|&byte| byte == 0).next()?).into_owned())
    })
}
