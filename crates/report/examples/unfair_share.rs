//! Two projects should get equal shares of each volunteer. Over the platform they nearly do, but the
//! treemap shows that hosts which are often unavailable favour one. The cause is a client whose
//! stopwatch starts again after a pause, so that it forgets part of each interrupted task.
//!
//! `cargo run -p gridloom-report --example unfair_share`, then open `unfair-share.html`.

use gridloom_msg::platform::{HostSpec, PlatformBuilder, Profile, Routing, Varying, ZoneId};
use gridloom_msg::{Platform, Process, Simulation};
use gridloom_report::{Recorder, Report};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const HOUR: f64 = 3600.0;
/// Each project's name and flops a task. Long tasks are the likelier to span a pause.
const PROJECTS: [(&str, f64); 2] = [("Project A", 2e13), ("Project B", 1e12)];

fn platform() -> Outcome<Platform> {
    let mut builder = PlatformBuilder::new();
    for (zone, count, hours_on) in [("campus", 15, 24.0), ("offices", 20, 9.0), ("homes", 30, 2.5)]
    {
        let id = builder.zone(ZoneId::WORLD, zone, Routing::None)?;
        for number in 0..count {
            let speed = 1e9 * (1.0 + f64::from(number % 5) / 4.0);
            let host = builder.host(id, HostSpec::new(format!("{}{number}", &zone[..1]), speed))?;
            if hours_on < 24.0 {
                let day = [(0.0, 1.0), ((hours_on + f64::from(number) / 20.0) * HOUR, 0.0)];
                builder.profile(Varying::Speed(host), Profile::new(day, Some(24.0 * HOUR))?)?;
            }
        }
    }
    Ok(builder.build()?)
}

/// Always runs a task of the project that has been charged less.
async fn client(p: Process, forgets: bool) -> gridloom_msg::Result {
    let (speed, mut charged) = (p.platform().host(p.host()).speed(), [0.0; 2]);
    loop {
        let project = usize::from(charged[1] < charged[0]);
        let ((name, flops), start) = (PROJECTS[project], p.now());
        p.set_category(name);
        p.execute(flops).await?;
        // Pauses end at midnight.
        let seconds = flops / speed;
        charged[project] += if forgets && p.now() - start > seconds + 1.0 {
            seconds.min(p.now() % (24.0 * HOUR))
        } else {
            seconds
        };
    }
}

fn run(file: &str, title: &str, forgets: bool) -> Outcome<Report> {
    let platform = platform()?;
    let mut sim = Simulation::new(platform.clone())?;
    sim.subscribe(Recorder::new(&platform).report(file, title)?);
    for host in platform.hosts() {
        sim.spawn_async(&*host.name(), host.id(), move |p| client(p, forgets))?;
    }
    sim.run_until(60.0 * 24.0 * HOUR)?;
    Recorder::finish(&mut sim)?;
    Ok(Report::load(file)?)
}

fn main() -> Outcome {
    let unfair = run("with-the-bug.html", "With the bug", true)?;
    let fair = run("mended.html", "Mended", false)?;
    unfair.save_comparison(&fair, "unfair-share.html")?;
    println!("Open unfair-share.html, and compare the two treemaps.");
    Ok(())
}
