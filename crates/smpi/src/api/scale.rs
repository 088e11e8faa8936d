//! Simulated time for the program's own code: measured, sampled or declared. And folded memory.

use super::prelude::*;
use crate::Map;
use crate::endpoint::Endpoint;
use crate::foreign::{self, cpu_time};

/// After so many readings of the clock with nothing between them, each takes at least a step.
const BUSY_WAIT_READS: u32 = 100_000;
const BUSY_WAIT_STEP: f64 = 1e-6;

/// Measures the program's code between calls, in seconds of this machine.
#[derive(Default)]
pub(super) struct Meter {
    since: Cell<f64>,
    total: Cell<f64>,
    /// Not yet simulated: a sampled loop pays once, at the next other call.
    owed: Cell<f64>,
    /// When the last reading of the clock ended, and how many came right before it.
    idle_reads: Cell<(f64, u32)>,
    /// By site: the statistics that it feeds, and `total` when its iteration began.
    open: RefCell<Map<String, (String, f64)>>,
}

impl Meter {
    pub(super) fn restart(&self, endpoint: &Endpoint) {
        if endpoint.world.tuning.measures_computation {
            self.since.set(cpu_time());
        }
    }

    pub(super) fn charge(&self, endpoint: &Endpoint) -> Outcome {
        let tuning = &endpoint.world.tuning;
        if !tuning.measures_computation {
            return Ok(());
        }
        let burst = cpu_time() - self.since.get();
        self.total.update(|total| total + burst);
        if burst >= tuning.cpu_threshold {
            self.owed.update(|owed| owed + burst);
        }
        if endpoint.call.get().starts_with("gridloom_sample") {
            return Ok(());
        }
        endpoint.compute(self.owed.take() * tuning.host_speed)
    }
}

/// The durations of the iterations of a sampled loop.
#[derive(Clone, Copy, Default)]
pub(crate) struct Samples {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Samples {
    fn mean(self) -> f64 {
        self.sum / self.count
    }

    /// After `most` of them, or once the standard error of the mean is within `threshold` of it.
    fn are_enough(self, most: i32, threshold: f64) -> bool {
        let error =
            ((self.squares / self.count - self.mean().powi(2)).max(0.0) / self.count).sqrt();
        (most > 0 && self.count >= most.into())
            || (threshold > 0.0 && self.count >= 2.0 && error <= threshold * self.mean())
    }
}

fn site_name(site: In<u8>, tag: In<u8>) -> Outcome<String> {
    Ok(String::from_utf8_lossy(&[site.text()?, tag.text()?].join(&b' ')).into())
}

fn amount(amount: f64) -> Outcome<f64> {
    ensure!((0.0..1e60).contains(&amount), ERR_ARG, "the amount {amount} is negative or too large");
    Ok(amount)
}

calls!(
    fn gridloom_clock(rank: &Rank, now: Out<f64>) {
        let (endpoint, (date, reads)) = (&rank.endpoint, rank.meter.idle_reads.get());
        now.set(endpoint.process.now())?;
        // Reading takes time, or a loop that waits on the clock would never end.
        let reads = if endpoint.process.now() == date { reads.saturating_add(1) } else { 0 };
        let least = if reads >= BUSY_WAIT_READS { BUSY_WAIT_STEP } else { 0.0 };
        endpoint.delay(endpoint.world.tuning.clock_delay.max(least))?;
        rank.meter.idle_reads.set((endpoint.process.now(), reads));
        Ok(())
    }

    fn gridloom_sleep(rank: &Rank, seconds: f64) {
        rank.endpoint.sleep(amount(seconds)?)
    }

    #[also(smpi_execute_benched)]
    fn smpi_execute(rank: &Rank, seconds: f64) {
        rank.endpoint.compute(amount(seconds)? * rank.endpoint.world.tuning.host_speed)
    }

    #[also(smpi_execute_flops_benched)]
    fn smpi_execute_flops(rank: &Rank, flops: f64) {
        rank.endpoint.compute(amount(flops)?)
    }

    fn gridloom_sample_open(
        rank: &Rank,
        site: In<u8>,
        tag: In<u8>,
        is_global: i32,
        most: i32,
        threshold: f64,
        must_run: Out<i32>,
    ) {
        let site = site_name(site, tag)?;
        let key = if is_global != 0 {
            format!("all {site}")
        } else {
            format!("{} {site}", rank.endpoint.rank)
        };
        let samples = rank.endpoint.world.state().samples.get(&key).copied().unwrap_or_default();
        let is_skipped = samples.are_enough(most, threshold);
        if is_skipped {
            rank.meter.open.borrow_mut().swap_remove(&site);
            rank.meter.owed.update(|owed| owed + samples.mean());
            rank.meter.total.update(|total| total + samples.mean());
        } else {
            rank.meter.open.borrow_mut().insert(site, (key, rank.meter.total.get()));
        }
        must_run.set((!is_skipped).into())
    }

    fn gridloom_sample_close(rank: &Rank, site: In<u8>, tag: In<u8>) {
        if let Some((key, start)) = rank.meter.open.borrow_mut().swap_remove(&site_name(site, tag)?)
        {
            let (seconds, mut state) =
                (rank.meter.total.get() - start, rank.endpoint.world.state());
            let samples = state.samples.entry(key).or_default();
            *samples = Samples {
                count: samples.count + 1.0,
                sum: samples.sum + seconds,
                squares: samples.squares + seconds * seconds,
            };
        }
        Ok(())
    }

    fn gridloom_shared_allocate(rank: &Rank, bytes: isize, block: Out<Out<Void>>) {
        ensure!(bytes >= 0, ERR_NO_MEM, "the size {bytes} is negative");
        if !rank.endpoint.world.tuning.folds_memory {
            return block.set(Out::to(foreign::allocate(bytes as usize)));
        }
        let folded = rank.program().allocate_folded(bytes as usize);
        block.set(Out::to(
            folded.map_err(|error| Fail::Fatal(format!("no room for {bytes} bytes: {error}")))?,
        ))
    }

    fn gridloom_shared_free(rank: &Rank, block: Out<Void>) {
        if !rank.program().free_folded(block.address()) {
            foreign::free(block);
        }
        Ok(())
    }
);

#[cfg(test)]
mod tests {
    use super::Samples;

    #[test]
    fn sampling_stops_by_count_or_by_confidence() {
        // 1, 3, 1, 3: the mean is 2 and its standard error 1 / √4, a quarter of it.
        let samples = Samples { count: 4.0, sum: 8.0, squares: 20.0 };
        for (most, threshold, expected) in
            [(4, 0.0, true), (5, 0.0, false), (5, 0.26, true), (0, 0.24, false), (0, 0.0, false)]
        {
            assert_eq!(samples.are_enough(most, threshold), expected, "{most}, {threshold}");
        }
    }
}
