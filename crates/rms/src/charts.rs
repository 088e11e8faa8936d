//! The charts and tables of a report, drawn from the records of jobs.

use gridloom_report::{Axis, Chart, Section};

use crate::{JobRecord, Metrics, Outcome, Results};

const MOST_SYSTEMS_CHARTED: usize = 8;
const MOST_USERS_CHARTED: usize = 8;
const MOST_ROWS: usize = 40;
/// The allocation history shows the earliest jobs, up to this many bars, on this many machines.
const MOST_BARS: usize = 4000;
const MOST_MACHINES: usize = 128;

type Dates = (f64, f64);
type Figure = fn(&Metrics) -> f64;

/// Jobs that ran in each of the first systems, with the unit of time that suits them.
struct History<'a> {
    results: &'a Results,
    /// By address, in the order they left.
    systems: Vec<(&'a str, Vec<&'a JobRecord>)>,
    unit: (&'static str, f64),
}

impl Results {
    /// Its tables and charts, for a report. Those over time need the study to have
    /// [kept records](crate::Study::keep_records).
    pub fn section(&self) -> Section {
        let (whole, history) = (self.whole(), History::of(self));
        let mut section = Section::new("Resource management").note(format!(
            "{} of {} jobs completed, with a mean wait of {:.2} s and a mean bounded slowdown of {:.3}. \
             The makespan is {:.0} s, and the load ratio {:.1}%.",
            whole.count(Outcome::Completed),
            whole.jobs(),
            whole.mean_wait(),
            whole.mean_bounded_slowdown(),
            whole.makespan(),
            100.0 * self.load_ratio(),
        ));
        if self.systems().len() > MOST_SYSTEMS_CHARTED {
            section = section.note(format!(
                "Charts show the first {MOST_SYSTEMS_CHARTED} systems that ran jobs, and the table up to {MOST_ROWS}."
            ));
        }
        let figures: [(&str, &str, Figure); 5] = [
            ("Average waiting time", "seconds", Metrics::mean_wait),
            ("Average execution time", "seconds", Metrics::mean_execution),
            ("Mean bounded slowdown", "ratio", Metrics::mean_bounded_slowdown),
            ("Average job length", "core-seconds", Metrics::mean_length),
            ("Total job length", "core-seconds", Metrics::total_length),
        ];
        let counts = [
            history.count("Cores in use", "cores", |record, run| (run, record.job.cores)),
            history.count("Waiting jobs", "jobs", |record, run| ((record.job.submitted, run.0), 1)),
        ];
        let charts = history.allocations().into_iter().chain(counts);
        let charts =
            charts.chain(figures.map(|(title, unit, figure)| history.figure(title, unit, figure)));
        let section = section.table(self.system_table(MOST_ROWS));
        charts.chain([self.user_chart()]).fold(section, Section::chart)
    }

    fn user_chart(&self) -> Chart {
        let mut users: Vec<_> = self.users().collect();
        users.sort_by_key(|(_, metrics)| std::cmp::Reverse(metrics.jobs()));
        users.truncate(MOST_USERS_CHARTED);
        let bars = |figure: Figure| {
            users.iter().zip(0..).map(move |(user, x)| (f64::from(x), figure(user.1)))
        };
        let names = Axis::categories("user", users.iter().map(|(name, _)| *name));
        Chart::new("The users with the most jobs", names, Axis::linear("seconds"))
            .bars("mean wait", bars(Metrics::mean_wait))
            .bars("mean execution", bars(Metrics::mean_execution))
    }
}

impl<'a> History<'a> {
    fn of(results: &'a Results) -> Self {
        let completed = results.jobs().iter().filter(|record| record.outcome == Outcome::Completed);
        let used =
            results.systems().enumerate().filter(|(_, (_, one))| one.count(Outcome::Completed) > 0);
        let systems = used.take(MOST_SYSTEMS_CHARTED).map(|(index, (address, _))| {
            let mut jobs: Vec<_> =
                completed.clone().filter(|record| record.system.index() == index).collect();
            jobs.sort_by(|a, b| a.left.total_cmp(&b.left));
            (address, jobs)
        });
        let units = [("days", 86_400.0), ("hours", 3600.0)];
        let unit = units.into_iter().find(|unit| results.whole().makespan() > 3.0 * unit.1);
        Self { results, systems: systems.collect(), unit: unit.unwrap_or(("seconds", 1.0)) }
    }

    fn chart(&self, title: &str, y: Axis) -> Chart {
        Chart::new(title, Axis::linear(format!("time ({})", self.unit.0)), y)
    }

    /// A metric of each system as it stood after each job.
    fn figure(&self, title: &str, unit: &str, figure: Figure) -> Chart {
        self.systems.iter().fold(self.chart(title, Axis::linear(unit)), |chart, (address, jobs)| {
            let mut metrics = Metrics::default();
            let points = jobs.iter().map(|record| {
                metrics.add(record);
                (record.left / self.unit.1, figure(&metrics))
            });
            chart.line(address, points)
        })
    }

    /// The sum in each system of what `held` says each job adds, between two dates.
    fn count(&self, title: &str, unit: &str, held: fn(&JobRecord, Dates) -> (Dates, u32)) -> Chart {
        self.systems.iter().fold(self.chart(title, Axis::linear(unit)), |chart, (address, jobs)| {
            let spans = jobs.iter().filter_map(|record| Some(held(record, record.run?)));
            let mut changes: Vec<_> = spans
                .flat_map(|((from, to), amount)| {
                    [(from, f64::from(amount)), (to, -f64::from(amount))]
                })
                .collect();
            changes.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut sum = 0.0;
            let points = changes.chunk_by(|a, b| a.0 == b.0).map(|at_once| {
                sum += at_once.iter().map(|change| change.1).sum::<f64>();
                (at_once[0].0 / self.unit.1, sum)
            });
            chart.steps(address, points)
        })
    }

    /// Which machines ran the jobs of which system, if there are several machines.
    fn allocations(&self) -> Option<Chart> {
        let scenario = &self.results.scenario;
        let (mut machines, mut bars) = (Vec::new(), Vec::new());
        for (_, jobs) in &self.systems {
            let (Some(system), first) = (jobs.first().map(|record| record.system), machines.len())
            else {
                continue;
            };
            let count = scenario.system(system).machines.len().min(MOST_MACHINES - first);
            machines.extend((0..count).map(|machine| scenario.machine_address(system, machine)));
            for record in jobs {
                let shares = record.shares.iter().filter(|share| share.machine < count);
                bars.extend(shares.filter_map(|share| {
                    Some((record.run?, first + share.machine, record.job.home))
                }));
            }
        }
        if machines.len() < 2 {
            return None;
        }
        bars.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let title = match bars.len() > MOST_BARS || machines.len() == MOST_MACHINES {
            true => "Allocation history (the first jobs and machines)",
            false => "Allocation history",
        };
        bars.truncate(MOST_BARS);
        bars.sort_by_key(|bar| bar.2);
        let chart = self.chart(title, Axis::categories("", machines));
        let homes = bars.chunk_by(|a, b| a.2 == b.2).enumerate();
        Some(homes.fold(chart, |chart, (rank, bars)| {
            let home =
                if rank < MOST_SYSTEMS_CHARTED { scenario.address(bars[0].2) } else { "others" };
            let spans = bars.iter().map(|&((start, end), row, _)| {
                (start / self.unit.1, end / self.unit.1, row as f64)
            });
            chart.spans(&format!("from {home}"), spans)
        }))
    }
}
