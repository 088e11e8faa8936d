//! What the recorder makes of observations, and hands to traces and reports.

use std::sync::Arc;

use gridloom_platform::{HostId, LinkId, Platform};

use crate::OrderedSet;
use crate::digest::Digest;
use crate::trace::Tracer;

/// What a process is doing. Of several at once, the first here counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum State {
    Suspended,
    Computing,
    Disk,
    Sending,
    Receiving,
    Sleeping,
    Waiting,
    /// Not yet started, ended, or a stand-in between two actions. It is never shown.
    #[default]
    Absent,
}

impl State {
    pub(crate) const SHOWN: [Self; 7] = [
        Self::Suspended,
        Self::Computing,
        Self::Disk,
        Self::Sending,
        Self::Receiving,
        Self::Sleeping,
        Self::Waiting,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["suspended", "computing", "disk", "sending", "receiving", "sleeping", "waiting", "absent"]
            [self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Resource {
    Host(HostId),
    Link(LinkId),
}

/// A place in [`Names::categories`]; 0 for none.
pub(crate) type Category = u32;

/// A line of the Gantt chart: a process, or a stand-in for actions that have none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Who {
    /// Its rank in order of appearance, from 0.
    pub(crate) number: u32,
    /// Where it appeared.
    pub(crate) home: HostId,
    pub(crate) is_process: bool,
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Doing {
    pub(crate) state: State,
    pub(crate) category: Category,
    pub(crate) name: Option<Arc<str>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Message {
    pub(crate) number: u64,
    pub(crate) from: Who,
    pub(crate) to: Who,
    pub(crate) start: f64,
    pub(crate) bytes: f64,
    pub(crate) category: Category,
}

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    Appeared(Who, &'a str),
    /// It did `before` on `host` from `since` until now.
    Changed {
        who: Who,
        host: HostId,
        since: f64,
        before: &'a Doing,
        after: &'a Doing,
    },
    Left(Who),
    Departed(&'a Message),
    /// The transfer arrived (true) or was cut.
    Arrived(&'a Message, bool),
    Variable(Option<HostId>, &'a str, f64),
    HostState(HostId, bool),
}

pub(crate) struct Names {
    pub(crate) platform: Platform,
    pub(crate) categories: OrderedSet<Arc<str>>,
}

impl Names {
    /// Past this many, categories are booked as one; a category for each task would be a mistake.
    const MOST_CATEGORIES: usize = 1000;

    pub(crate) fn new(platform: &Platform) -> Self {
        Self {
            platform: platform.clone(),
            categories: [Arc::from("uncategorised")].into_iter().collect(),
        }
    }

    pub(crate) fn category(&mut self, name: &Arc<str>) -> Category {
        let known = if name.is_empty() { Some(0) } else { self.categories.get_index_of(name) };
        known.unwrap_or_else(|| {
            let has_room = self.categories.len() < Self::MOST_CATEGORIES;
            self.categories.insert_full(if has_room { name.clone() } else { "others".into() }).0
        }) as Category
    }

    pub(crate) fn category_name(&self, category: Category) -> &str {
        &self.categories[category as usize]
    }

    pub(crate) fn resource(&self, resource: Resource) -> std::borrow::Cow<'_, str> {
        match resource {
            Resource::Host(host) => self.platform.host(host).name(),
            Resource::Link(link) => self.platform.link(link).name(),
        }
    }
}

/// Everything that is being written.
pub(crate) struct Outputs {
    pub(crate) names: Names,
    pub(crate) tracers: Vec<Tracer>,
    pub(crate) digest: Option<Digest>,
}

impl Outputs {
    #[inline(always)]
    pub(crate) fn tell(&mut self, now: f64, event: Event<'_>) {
        self.tracers.iter_mut().for_each(|tracer| tracer.hear(&self.names, now, event));
        if let Some(digest) = &mut self.digest {
            digest.hear(now, event);
        }
    }

    /// Books flops or bytes that were delivered between two dates.
    #[inline]
    pub(crate) fn book(
        &mut self,
        resource: Resource,
        category: Category,
        dates: (f64, f64),
        amount: f64,
    ) {
        self.tracers.iter_mut().for_each(|tracer| tracer.book(resource, category, amount));
        if let Some(digest) = &mut self.digest {
            digest.book(resource, category, dates, amount);
        }
    }
}
