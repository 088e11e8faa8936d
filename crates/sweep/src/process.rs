//! One child process, from its start to what it printed.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::measures;
use crate::store::Outcome;

const MOST_PRINTED_BYTES: u64 = 1 << 30;
const RESULT_BYTES: u64 = 16 << 20;
const ERROR_BYTES: u64 = 2000;

/// An `Err` is a fault of this machine, and says nothing of the run.
pub(crate) fn run(command: &mut Command, timeout: Option<f64>) -> io::Result<Outcome> {
    // Unlike pipes, files never block the child, and need no wait for its own children to end.
    let (out, err) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdout(out.try_clone()?).stderr(err.try_clone()?);
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => return Ok(Outcome::Interrupted(format!("it could not start: {error}"))),
    };
    let ended = wait(&mut child, timeout, [&out, &err]);
    if !matches!(ended, Ok(Ok(_))) {
        kill_with_descendants(child.id());
        // It may have ended by itself meanwhile.
        let _ = child.kill();
        child.wait()?;
    }
    let explained = |cause: String| {
        let said = tail(&err, ERROR_BYTES)?;
        io::Result::Ok(format!("{cause}\n{}", said.trim()).trim_end().to_owned())
    };
    Ok(match ended? {
        Ok(status) if status.success() => match measures::read(&tail(&out, RESULT_BYTES)?) {
            Ok(measures) => Outcome::Done(measures),
            Err(cause) => Outcome::Failed(explained(cause)?),
        },
        Ok(status) if was_stopped(status) => Outcome::Interrupted(explained(status.to_string())?),
        Ok(status) => Outcome::Failed(explained(status.to_string())?),
        Err(limit) => Outcome::Failed(explained(limit)?),
    })
}

/// The child's status, or the limit that it passed.
fn wait(
    child: &mut Child,
    timeout: Option<f64>,
    outputs: [&File; 2],
) -> io::Result<Result<ExitStatus, String>> {
    let start = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Ok(status));
        }
        if let Some(timeout) = timeout.filter(|&limit| start.elapsed().as_secs_f64() > limit) {
            return Ok(Err(format!("it passed the timeout of {timeout} s")));
        }
        if outputs[0].metadata()?.len() + outputs[1].metadata()?.len() > MOST_PRINTED_BYTES {
            return Ok(Err("it printed more than 1 GiB".into()));
        }
        let pause = start.elapsed() / 32;
        std::thread::sleep(pause.clamp(Duration::from_micros(500), Duration::from_millis(50)));
    }
}

/// The last `bytes` of a file.
pub(crate) fn tail(mut file: &File, bytes: u64) -> io::Result<String> {
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(bytes)))?;
    let mut end = Vec::new();
    file.take(bytes).read_to_end(&mut end)?;
    Ok(String::from_utf8_lossy(&end).into())
}

/// Whether SIGHUP, SIGINT, SIGKILL or SIGTERM ended it: those come from outside.
fn was_stopped(status: ExitStatus) -> bool {
    #[cfg(unix)]
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    #[cfg(not(unix))]
    let signal = None;
    // A shell reports its child's signal as 128 more.
    matches!(signal.or(status.code().map(|code| code.saturating_sub(128))), Some(1 | 2 | 9 | 15))
}

/// Runs stay in the campaign's process group, so that Ctrl-C reaches them; one run's processes
/// must therefore be found one by one.
#[cfg(target_os = "linux")]
fn kill_with_descendants(process: u32) {
    use rustix::process::{Pid, Signal, kill_process};
    let mut doomed = Vec::from_iter(Pid::from_raw(process as i32));
    // Each of them may end by itself meanwhile, so errors mean nothing here.
    while let Some(process) = doomed.pop() {
        // Stopped, it starts no child while its children are listed.
        let _ = kill_process(process, Signal::STOP);
        let threads = std::fs::read_dir(format!("/proc/{}/task", process.as_raw_pid()));
        for thread in threads.into_iter().flatten().flatten() {
            let listed = std::fs::read_to_string(thread.path().join("children"));
            let listed = listed.unwrap_or_default();
            doomed.extend(listed.split(' ').filter_map(|id| Pid::from_raw(id.parse().ok()?)));
        }
        let _ = kill_process(process, Signal::KILL);
    }
}

#[cfg(not(target_os = "linux"))]
fn kill_with_descendants(_process: u32) {}

/// Locks an empty file, to be a run's standard input. A run can outlive a killed campaign, and would
/// write into the files of its next attempt. It still holds this lock then, so it is killed if it
/// is on this machine, and awaited.
pub(crate) fn claim(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
        let path = path.canonicalize()?;
        let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let holders = processes
            .filter(|entry| entry.path().join("fd/0").read_link().is_ok_and(|input| input == path));
        holders
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
            .for_each(kill_with_descendants);
        file.lock()?;
    }
    Ok(file)
}
