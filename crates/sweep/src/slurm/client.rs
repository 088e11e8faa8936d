//! Slurm's commands. Only those that need no accounting database are used.

use std::process::Command;

use gridloom_text::Diagnostic;

use crate::Result;

/// The states that a job never leaves.
const ENDED: [&str; 10] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
];

pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // A user's defaults would hide our jobs from squeue and scancel, or make sbatch block.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_") || text == "SBATCH_WAIT" {
            command.env_remove(name);
        }
    }
    command
}

/// What the command prints.
pub(super) fn call(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| {
        Diagnostic::error(format!("cannot run `{program}`: {error}"))
            .help("start the campaign on a machine that has Slurm's commands on its PATH")
    })?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Diagnostic::error(format!("`{program}` failed: {}", said.trim())).help(
            "check the cluster and the spec's [slurm] section; the same command then resumes",
        ));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// How many tasks an array may have on this cluster.
pub(super) fn array_limit() -> Result<usize> {
    let limit = limit_in(&call(command("scontrol").args(["show", "config"]))?);
    limit.filter(|&limit| limit > 0).ok_or_else(|| {
        Diagnostic::error("this cluster allows no job arrays: `MaxArraySize` is 0 or not shown")
            .help("run the campaign without --on slurm, inside a job of your own")
    })
}

/// Indices stay below `MaxArraySize`, and the scheduler's `max_array_tasks` may allow fewer still.
fn limit_in(config: &str) -> Option<usize> {
    let setting = |name: &str| {
        let mut pairs = config.lines().filter_map(|line| line.split_once('='));
        pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim().to_lowercase())
    };
    let scheduler = setting("SchedulerParameters").unwrap_or_default();
    let tasks =
        scheduler.split(',').find_map(|it| it.strip_prefix("max_array_tasks=")?.parse().ok());
    Some(setting("MaxArraySize")?.parse::<usize>().ok()?.min(tasks.unwrap_or(usize::MAX)))
}

/// For each job of this name that has not ended, the reason for its state.
pub(super) fn live_jobs(name: &str) -> Result<Vec<String>> {
    let options = ["--me", "--all", "--noheader", "--states=all", "--format=%T %r"];
    let listed = call(command("squeue").args(options).arg(format!("--name={name}")))?;
    let jobs = listed.lines().filter_map(|line| line.split_once(' '));
    Ok(jobs.filter(|(state, _)| !ENDED.contains(state)).map(|(_, reason)| reason.into()).collect())
}

pub(super) fn cancel(name: &str) -> Result<()> {
    call(command("scancel").args(["--me", &format!("--name={name}")])).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_two_limits_holds() {
        for (config, expected) in [
            ("MaxArraySize   = 1001\nSchedulerParameters = (null)", Some(1001)),
            ("MaxArraySize = 100001\nSchedulerParameters = defer,max_array_tasks=500", Some(500)),
            ("MaxArraySize = 10\nSchedulerParameters = max_array_tasks=500", Some(10)),
            ("MaxJobCount = 10", None),
        ] {
            assert_eq!(limit_in(config), expected, "{config}");
        }
    }
}
