//! Building programs: the system's compiler, with our header and runtime.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::hash::BuildHasher;
use std::path::Path;
use std::process::{Command, ExitStatus};

use gridloom_text::{Diagnostic, quoted};

use crate::api;
use crate::constants::{ERRORS, LEAVE, OPERATIONS, OTHERS};
use crate::datatype::PREDEFINED;

const CXX_ENDINGS: [&str; 7] = ["cc", "cpp", "cxx", "c++", "C", "CPP", "ii"];
/// With one of these, the compiler makes no program.
const NO_PROGRAM: [&str; 8] = ["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-shared", "-r"];

/// A C or C++ compiler for MPI programs.
///
/// It runs `cc` or `c++`, or what the variables `GRIDLOOM_CC` and `GRIDLOOM_CXX` name.
#[derive(Clone, Copy, Debug)]
pub struct Compiler {
    is_cxx: bool,
}

impl Compiler {
    /// For C. It turns to C++ when a source file is C++.
    pub fn c() -> Self {
        Self { is_cxx: false }
    }

    /// For C++, also when it only links.
    pub fn cxx() -> Self {
        Self { is_cxx: true }
    }

    /// The text of `mpi.h`.
    pub fn header() -> String {
        let types = PREDEFINED.iter().zip(1..).map(|(row, handle)| (row.0, handle));
        let mut tables = String::new();
        for (name, value) in [ERRORS, OPERATIONS, OTHERS].concat().into_iter().chain(types) {
            let _ = writeln!(tables, "#define MPI_{name} ({value})");
        }
        for kind in ["Comm", "Group", "Type", "Op", "Request", "Message", "Errhandler", "Info"] {
            for (prefix, way) in [("", "c2f"), ("", "f2c"), ("P", "c2f"), ("P", "f2c")] {
                let _ =
                    writeln!(tables, "#define {prefix}MPI_{kind}_{way}(handle) ((int)(handle))");
            }
        }
        for call in api::calls() {
            let _ = writeln!(tables, "int {};", call.signature(""));
            if call.name.starts_with("MPI_") {
                let _ = writeln!(tables, "int {};", call.signature("P"));
            }
        }
        include_str!("../c/mpi.h").replace("/* TABLES */", &tables)
    }

    /// Runs the compiler with these arguments. Its messages go to standard error.
    pub fn run(self, arguments: &[OsString]) -> Result<ExitStatus, Diagnostic> {
        let failed = |error| {
            Diagnostic::error(format!("cannot write a temporary file: {error}"))
                .help("set TMPDIR to a folder that you can write in")
        };
        let folder = tempfile::tempdir().map_err(failed)?;
        let file = |name: &str| folder.path().join(name);
        let write = |name: &str, text: &str| std::fs::write(file(name), text).map_err(failed);
        write("mpi.h", &Self::header())?;
        write("smpi.h", "#include <mpi.h>\n")?;
        std::fs::create_dir(file("smpi")).map_err(failed)?;
        ["smpi/smpi.h", "smpi/mpi.h"]
            .into_iter()
            .try_for_each(|name| write(name, "#include <mpi.h>\n"))?;

        let is_cxx_source = |word: &OsString| {
            Path::new(word)
                .extension()
                .is_some_and(|ending| CXX_ENDINGS.iter().any(|known| ending == *known))
        };
        let is_cxx = self.is_cxx || arguments.iter().any(is_cxx_source);
        let mut command = driver(is_cxx);
        let kept = arguments
            .iter()
            .filter(|word| !["-static", "-pie", "-no-pie"].iter().any(|flag| word == flag));
        // As a system header, it stays out of the dependencies that `-MMD` lists.
        command.arg("-isystem").arg(folder.path()).args(kept).args([
            "-fPIC",
            "-fno-semantic-interposition",
            "-fstack-clash-protection",
        ]);
        let has_input =
            arguments.iter().any(|word| word == "-" || !word.as_encoded_bytes().starts_with(b"-"));
        if has_input && !arguments.iter().any(|word| NO_PROGRAM.iter().any(|flag| word == flag)) {
            write("runtime.c", &runtime())?;
            write("ranks.ld", include_str!("../c/ranks.ld"))?;
            let mut runtime = driver(false);
            runtime.args(["-c", "-fPIC", "-w", "-I"]).arg(folder.path()).arg(file("runtime.c"));
            runtime.args(loader().map(|path| format!("-DGRIDLOOM_LOADER={path:?}")));
            let status = finish(runtime.arg("-o").arg(file("runtime.o")))?;
            if !status.success() {
                return Ok(status);
            }
            command.args(["-x", "none"]).arg(file("runtime.o")).arg("-T").arg(file("ranks.ld"));
            if is_cxx {
                write("guard.cpp", include_str!("../c/guard.cpp"))?;
                let status = finish(
                    driver(true)
                        .args(["-c", "-fPIC", "-w"])
                        .arg(file("guard.cpp"))
                        .arg("-o")
                        .arg(file("guard.o")),
                )?;
                if !status.success() {
                    return Ok(status);
                }
                command.arg(file("guard.o"));
            }
            // The globals are swapped whole, so no page of them may become read-only.
            command.args([
                "-shared",
                "-Wl,--no-undefined,-Bsymbolic,-z,now,-z,norelro,-e,gridloom_alone,-u,main",
                "-lm",
            ]);
        }
        let status = finish(&mut command)?;
        if status.success() {
            forget_header(arguments, folder.path())?;
        }
        Ok(status)
    }
}

/// Takes our temporary headers out of the dependencies that `-MD` wrote, or `make` would miss them.
fn forget_header(arguments: &[OsString], folder: &Path) -> Result<(), Diagnostic> {
    let after = |flag: &str| {
        arguments.windows(2).rfind(|pair| pair[0] == flag).map(|pair| Path::new(&pair[1]))
    };
    if !arguments.iter().any(|word| word == "-MD" || word == "-M") {
        return Ok(());
    }
    let named = after("-MF")
        .map(Path::to_path_buf)
        .or(after("-o").map(|output| output.with_extension("d")));
    let by_source = arguments
        .iter()
        .filter_map(|word| Path::new(word).file_name())
        .map(|name| Path::new(name).with_extension("d"));
    let folder = folder.to_string_lossy();
    for path in named.into_iter().chain(by_source) {
        let Some(text) = std::fs::read_to_string(&path).ok().filter(|text| text.contains(&*folder))
        else {
            continue;
        };
        let headers =
            ["mpi.h", "smpi.h", "smpi/smpi.h", "smpi/mpi.h"].map(|name| format!("{folder}/{name}"));
        let text = headers
            .iter()
            .fold(text, |text, header| text.replace(&format!("{header}:"), "").replace(header, ""));
        gridloom_text::write_whole(path, |out| out.write_all(text.as_bytes()))?;
    }
    Ok(())
}

/// The dynamic loader of this process, which lets a program start far enough to say what it is.
fn loader() -> Option<String> {
    let mappings = std::fs::read_to_string("/proc/self/maps").ok()?;
    mappings.split_whitespace().find(|word| word.contains("/ld-linux")).map(String::from)
}

fn driver(is_cxx: bool) -> Command {
    let (variable, usual) = if is_cxx { ("GRIDLOOM_CXX", "c++") } else { ("GRIDLOOM_CC", "cc") };
    Command::new(std::env::var_os(variable).as_deref().unwrap_or(OsStr::new(usual)))
}

fn finish(command: &mut Command) -> Result<ExitStatus, Diagnostic> {
    command.status().map_err(|error| {
        Diagnostic::error(format!(
            "cannot run {}: {error}",
            quoted(&command.get_program().to_string_lossy())
        ))
        .help("install a compiler, or name one in GRIDLOOM_CC or GRIDLOOM_CXX")
    })
}

/// Changes whenever a program must be built again.
pub(crate) fn interface() -> u64 {
    foldhash::quality::FixedState::default()
        .hash_one((Compiler::header(), include_str!("../c/runtime.c")))
}

/// The runtime, with a stub for each call. An `MPI_` name is weak, for profiling libraries.
fn runtime() -> String {
    let mut stubs = format!("const unsigned long long gridloom_interface = {}ULL;\n", interface());
    for (index, call) in api::calls().iter().enumerate() {
        let prefix = if call.name.starts_with("MPI_") { "P" } else { "" };
        let types: String = call
            .parameters
            .iter()
            .map(|(_, spelling)| format!(", {}", spelling().replace("[3] *", " (*)[3]")))
            .collect();
        let names: String =
            call.parameters.iter().map(|(name, _)| format!(", gridloom_{name}")).collect();
        let body = format!(
            "Exceptions own = set_exceptions_aside(); \
return come_back(((int (*)(void *{types}))calls[{index}])(rank{names}), own);"
        );
        let _ = writeln!(stubs, "int {} {{ {body} }}", call.signature(prefix));
        if !prefix.is_empty() {
            let _ = writeln!(
                stubs,
                "int {} __attribute__((weak, alias(\"P{}\")));",
                call.signature(""),
                call.name
            );
        }
    }
    format!("#define GRIDLOOM_LEAVE ({LEAVE})\n")
        + &include_str!("../c/runtime.c").replace("/* STUBS */", &stubs)
}
