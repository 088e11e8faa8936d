//! Lazy updates, virtual clocks and trace integration, against a plain simulator that stops at
//! every event, shares from scratch and drains every job.

use gridloom_platform::{
    HostSpec, LinkSpec, PlatformBuilder, Profile, RouteSpec, Routing, Varying, ZoneId,
};
use gridloom_surf::{Computation, Config, Date, Engine, Event};
use proptest::prelude::*;

use crate::host;

#[derive(Clone, Debug)]
struct Job {
    start: f64,
    amount: f64,
    weight: f64,
    /// The most that it may get at full speed, which a profile scales, and the user's bound.
    limits: (f64, f64),
    resources: Vec<usize>,
}

/// `change` gives, for a date, the ratio that scales all capacities and the date of its next change.
fn step_by_step(capacities: &[f64], jobs: &[Job], change: impl Fn(f64) -> (f64, f64)) -> Vec<f64> {
    let (mut left, mut ends): (Vec<_>, _) =
        (jobs.iter().map(|job| job.amount).collect(), vec![f64::NAN; jobs.len()]);
    let mut now = 0.0;
    while ends.iter().any(|end| end.is_nan()) {
        let (ratio, next_change) = change(now);
        let running: Vec<_> =
            (0..jobs.len()).filter(|&job| jobs[job].start <= now && ends[job].is_nan()).collect();
        let (mut rates, mut growing) = (vec![0.0; jobs.len()], running.clone());
        while !growing.is_empty() {
            let room = |job: usize| {
                let on = |resource: usize, among: &[usize], of: &dyn Fn(usize) -> f64| -> f64 {
                    among
                        .iter()
                        .filter(|&&user| jobs[user].resources.contains(&resource))
                        .map(|&user| of(user))
                        .sum()
                };
                let shares = jobs[job].resources.iter().map(|&resource| {
                    (capacities[resource] * ratio - on(resource, &running, &|user| rates[user]))
                        / on(resource, &growing, &|user| jobs[user].weight)
                });
                shares.fold(
                    ((jobs[job].limits.0 * ratio).min(jobs[job].limits.1) - rates[job])
                        / jobs[job].weight,
                    f64::min,
                )
            };
            let rooms: Vec<_> = growing.iter().map(|&job| room(job)).collect();
            let least = rooms.iter().copied().fold(f64::INFINITY, f64::min);
            growing.iter().for_each(|&job| rates[job] += least.max(0.0) * jobs[job].weight);
            growing = growing
                .iter()
                .zip(rooms)
                .filter(|(_, room)| *room > least)
                .map(|(&job, _)| job)
                .collect();
        }
        let starts = jobs.iter().map(|job| job.start).filter(|&start| start > now);
        let next = running
            .iter()
            .map(|&job| now + left[job] / rates[job])
            .chain(starts)
            .fold(next_change, f64::min);
        for &job in &running {
            left[job] -= rates[job] * (next - now);
            if left[job] < 1e-11 {
                ends[job] = next;
            }
        }
        now = next;
    }
    ends
}

fn assert_same_ends(
    mut engine: Engine,
    jobs: &[Job],
    expected: &[f64],
    start: impl Fn(&mut Engine, &Job, u64),
) {
    let count = jobs.len() as u64;
    (count..)
        .zip(jobs)
        .for_each(|(tag, job)| _ = engine.sleep_until(Date::from_seconds(job.start), tag));
    let mut ends = vec![f64::NAN; jobs.len()];
    while engine.advance() {
        match engine.next_event() {
            Some(Event::Ended { tag, .. }) if tag >= count => {
                start(&mut engine, &jobs[(tag - count) as usize], tag - count)
            }
            Some(Event::Ended { tag, .. }) => ends[tag as usize] = engine.now().seconds(),
            _ => {}
        }
    }
    assert!(
        ends.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7 * b),
        "{ends:?} should be {expected:?}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_integrated_trace_matches_stepping_through_it(
        cores in 1..4u32,
        steps in prop::collection::vec((0.0..1.5, prop_oneof![1 => Just(0.0), 4 => 0.1..2.0]), 0..40),
        pause in prop::option::of(0.1..2.0),
        drawn in prop::collection::vec((0.0..30.0, 0.01..15.0, 0.5..4.0, prop::option::weighted(0.1, 0.2..1.5)), 1..10),
    ) {
        // The last value is positive, so that all work ends.
        let (mut points, mut date): (Vec<(f64, f64)>, f64) = (Vec::new(), 0.0);
        for (gap, ratio) in steps.into_iter().chain([(0.5, 0.7)]) {
            date += gap;
            points.push((date, ratio));
        }
        let period = pause.map(|pause| date + pause);
        let jobs: Vec<_> = drawn.into_iter().map(|(start, amount, weight, bound)| {
            Job { start, amount, weight, limits: (1.0, bound.unwrap_or(f64::INFINITY)), resources: vec![0] }
        }).collect();
        let change = |now: f64| {
            let offsets = (0..).map_while(|pass| if pass == 0 { Some(0.0) } else { period.map(|period| f64::from(pass) * period) });
            let mut ratio = 1.0;
            for (date, value) in offsets.flat_map(|offset| points.iter().map(move |point| (offset + point.0, point.1))) {
                if date > now {
                    return (ratio, date);
                }
                ratio = value;
            }
            (ratio, f64::INFINITY)
        };
        let expected = step_by_step(&[cores.into()], &jobs, change);

        let mut builder = PlatformBuilder::new();
        let only = builder.host(ZoneId::WORLD, HostSpec::new("a", 1.0).cores(cores)).unwrap();
        builder.profile(Varying::Speed(only), Profile::new(points.clone(), period).unwrap()).unwrap();
        let engine = Engine::new(&builder.build().unwrap(), &Config::new()).unwrap();
        assert_same_ends(engine, &jobs, &expected, |engine, job, tag| {
            let mut work = Computation::new(job.amount).priority(job.weight);
            work.bound = Some(job.limits.1).filter(|bound| bound.is_finite());
            engine.execute(only, work, tag).unwrap();
        });
    }

    #[test]
    fn flows_on_virtual_clocks_match_stepping(
        capacities in prop::collection::vec(prop_oneof![Just(2.0), 0.5..8.0], 5),
        drawn in prop::collection::vec(
            (0.0..10.0, 0.1..10.0, prop::option::weighted(0.3, 0.1..3.0), prop::collection::btree_set(0..5usize, 1..4)),
            1..25,
        ),
    ) {
        let jobs: Vec<_> = drawn.into_iter().map(|(start, amount, rate, links)| {
            let limits = (f64::INFINITY, rate.unwrap_or(f64::INFINITY));
            Job { start, amount, weight: 1.0, limits, resources: links.into_iter().collect() }
        }).collect();
        let expected = step_by_step(&capacities, &jobs, |_| (1.0, f64::INFINITY));

        // Flow `i` goes from host `i` to itself, along a route of its own.
        let mut builder = PlatformBuilder::new();
        let zone = builder.zone(ZoneId::WORLD, "z", Routing::Full).unwrap();
        for (number, &capacity) in capacities.iter().enumerate() {
            builder.link(zone, LinkSpec::new(number.to_string(), capacity, 0.0)).unwrap();
        }
        for (number, job) in jobs.iter().enumerate() {
            let name = number.to_string();
            builder.host(zone, HostSpec::new(&name, 1.0)).unwrap();
            let route = job.resources.iter().fold(RouteSpec::new(&name, &name), |route, link| route.link(link.to_string()));
            builder.route(zone, route).unwrap();
        }
        let engine = Engine::new(&builder.build().unwrap(), Config::new().apply("network/model:raw").unwrap()).unwrap();
        assert_same_ends(engine, &jobs, &expected, |engine, job, tag| {
            let (own, rate) = (host(tag as usize), Some(job.limits.1).filter(|rate| rate.is_finite()));
            engine.transfer(own, own, job.amount, rate, tag).unwrap();
        });
    }
}
