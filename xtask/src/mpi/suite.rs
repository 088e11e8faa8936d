//! MPICH's test suite, run against Gridloom.

use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::sync::Mutex;

use clap::Args;

use super::{Lab, NO_COMPUTATION, debian_source};
use crate::{Outcome, run};

const LISTS: [&str; 5] = ["pt2pt", "coll", "comm", "group", "datatype"];
/// What the suite's `configure` would find on Linux.
const FOUND: &str = "STDARG_H STDINT_H STDLIB_H STRING_H UNISTD_H SYS_TIME_H SYS_RESOURCE_H GETRUSAGE LONG_DOUBLE \
                     LONG_LONG _BOOL FLOAT__COMPLEX DOUBLE__COMPLEX LONG_DOUBLE__COMPLEX MPI_INIT_THREAD";
const CHOSEN: &str = "#define USE_STRICT_MPI 1\n#define THREAD_PACKAGE_NAME THREAD_PACKAGE_NONE\n";
const LEAST_SHARE: f64 = 0.85;

/// Run the C tests of MPICH's pt2pt, coll, comm, group and datatype lists
#[derive(Args)]
pub struct MpichSuite {
    /// Only the tests whose LIST/NAME contains one of these
    filters: Vec<String>,
    /// The Cargo profile to build Gridloom with
    #[arg(long, default_value = "release")]
    profile: String,
    /// Seconds for each test
    #[arg(long, default_value_t = 60)]
    timeout: u32,
}

/// A program of a list, with the ranks and arguments of each of its lines.
struct Test {
    list: &'static str,
    name: String,
    runs: Vec<(usize, Vec<String>)>,
}

/// Lines that `configure` must switch on, such as those that take many gigabytes, start with `@`.
fn read_list(sources: &Path, list: &'static str, tests: &mut Vec<Test>) -> Outcome {
    let read = |name| fs::read_to_string(sources.join(list).join(name));
    for line in read("testlist.in").or_else(|_| read("testlist"))?.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        let [name, ranks, options @ ..] = &words[..] else { continue };
        if name.starts_with(['#', '@']) {
            continue;
        }
        let arguments =
            options.iter().filter_map(|option| option.strip_prefix("arg=")).map(String::from);
        let line = (ranks.parse()?, arguments.collect());
        match tests.iter_mut().find(|test| test.list == list && test.name == *name) {
            Some(test) => test.runs.push(line),
            None => tests.push(Test { list, name: name.to_string(), runs: vec![line] }),
        }
    }
    Ok(())
}

impl MpichSuite {
    /// Fails if under 85% pass.
    pub fn run(self) -> Outcome {
        let (lab, sources) =
            (Lab::new("suite", &self.profile, 64)?, debian_source("mpich")?.join("test/mpi"));
        let defines: String =
            FOUND.split_whitespace().map(|name| format!("#define HAVE_{name} 1\n")).collect();
        fs::write(lab.folder.join("mpitestconf.h"), defines + CHOSEN)?;
        fs::write(sources.join("dtpools/dtpoolsconf.h"), "")?;
        let includes =
            [lab.folder.clone(), sources.join("include"), sources.join("dtpools/include")];
        let includes = includes.map(|folder| format!("-I{}", folder.display()));
        let mut helpers = ["mtest", "mtest_common", "mtest_single", "dtypes"]
            .map(|name| format!("util/{name}"))
            .to_vec();
        helpers.extend(
            ["", "_attr", "_custom", "_desc", "_init_verify", "_misc"]
                .map(|part| format!("dtpools/src/dtpools{part}")),
        );
        run(lab
            .mpicc()
            .args(["-w", "-c"])
            .args(&includes)
            .args(helpers.iter().map(|name| sources.join(name).with_extension("c"))))?;
        let objects = helpers
            .iter()
            .filter_map(|name| name.rsplit('/').next())
            .map(|name| format!("{name}.o"));
        run(std::process::Command::new("ar")
            .args(["rc", "helpers.a"])
            .args(objects)
            .current_dir(&lab.folder))?;

        let mut tests = Vec::new();
        LISTS.into_iter().try_for_each(|list| read_list(&sources, list, &mut tests))?;
        let is_chosen = |test: &Test| {
            self.filters.iter().any(|part| format!("{}/{}", test.list, test.name).contains(part))
        };
        tests.retain(|test| self.filters.is_empty() || is_chosen(test));
        let (queue, passed) = (Mutex::new(tests.iter()), Mutex::new(Vec::new()));
        let work = || {
            while let Some(test) = queue.lock().map_or(None, |mut queue| queue.next()) {
                match self.check(&lab, &sources, &includes, test) {
                    Ok(()) => {
                        passed.lock().into_iter().for_each(|mut passed| passed.push(test.list))
                    }
                    Err(why) => println!("{}/{}: {why}", test.list, test.name),
                }
            }
        };
        let threads = std::thread::available_parallelism()?.get();
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        let passed = passed.into_inner()?;
        for list in LISTS {
            let good = passed.iter().filter(|&&other| other == list).count();
            println!("{list}: {good} of {}", tests.iter().filter(|test| test.list == list).count());
        }
        println!("all: {} of {}", passed.len(), tests.len());
        let is_enough =
            !tests.is_empty() && passed.len() as f64 >= LEAST_SHARE * tests.len() as f64;
        if is_enough { Ok(()) } else { Err("under 85% of the tests pass".into()) }
    }

    fn check(&self, lab: &Lab, sources: &Path, includes: &[String], test: &Test) -> Outcome {
        let (folder, binary) = (sources.join(test.list), format!("./{}-{}", test.list, test.name));
        let makefile = fs::read_to_string(folder.join("Makefile.am"))?;
        let variable = |suffix: &str| {
            let name = format!("{}_{suffix}", test.name);
            let lines = makefile.lines().filter_map(|line| line.split_once('='));
            lines
                .filter(move |(left, _)| left.trim() == name)
                .flat_map(|(_, right)| right.split_whitespace())
        };
        let mut files: Vec<_> = variable("SOURCES")
            .filter(|file| file.ends_with(".c"))
            .map(|file| folder.join(file))
            .collect();
        if files.is_empty() {
            files.push(folder.join(&test.name).with_extension("c"));
        }
        let flags = variable("CPPFLAGS").filter(|flag| flag.starts_with("-D"));
        let built = lab
            .mpicc()
            .arg("-w")
            .args(includes)
            .args(flags)
            .args(files)
            .args(["helpers.a", "-o", &binary])
            .output()?;
        if !built.status.success() {
            let text = String::from_utf8_lossy(&built.stderr);
            let cause = text.lines().find_map(|line| {
                line.split_once("undefined reference to").or(line.split_once("error:"))
            });
            return Err(format!("does not build:{}", cause.unwrap_or_default().1).into());
        }
        for (ranks, arguments) in &test.runs {
            let mut command = lab.mpirun(*ranks, self.timeout);
            let ran = command
                .args([NO_COMPUTATION, &binary])
                .args(arguments)
                .stdin(Stdio::null())
                .output()?;
            let (out, err) =
                (String::from_utf8_lossy(&ran.stdout), String::from_utf8_lossy(&ran.stderr));
            if !ran.status.success() || !["No Errors", "No errors"].contains(&out.trim()) {
                let first = |text: &str| text.lines().next().unwrap_or_default().to_owned();
                return Err(format!(
                    "{} on {ranks} ranks: {} {}",
                    ran.status,
                    first(&out),
                    first(&err)
                )
                .into());
            }
        }
        Ok(())
    }
}
