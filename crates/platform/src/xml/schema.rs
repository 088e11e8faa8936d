//! The tags and attributes of all format versions, under their current names.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tag {
    Platform,
    Config,
    Prop,
    Zone,
    Host,
    Disk,
    Router,
    Link,
    Route,
    Bypass,
    LinkUse,
    Cluster,
    Cabinet,
    Backbone,
    HostLink,
    Peer,
    Trace,
    TraceConnect,
    Actor,
    Argument,
    Include,
    /// No longer in SimGrid, and with no bearing on a run.
    Retired,
    /// Part of version 2's macro language.
    Refused,
}

/// Current names come first, and are the ones suggested.
pub(super) const TAGS: [(&str, Tag); 41] = [
    ("host", Tag::Host),
    ("link_ctn", Tag::LinkUse),
    ("route", Tag::Route),
    ("link", Tag::Link),
    ("peer", Tag::Peer),
    ("prop", Tag::Prop),
    ("actor", Tag::Actor),
    ("argument", Tag::Argument),
    ("router", Tag::Router),
    ("zone", Tag::Zone),
    ("zoneRoute", Tag::Route),
    ("disk", Tag::Disk),
    ("cluster", Tag::Cluster),
    ("cabinet", Tag::Cabinet),
    ("backbone", Tag::Backbone),
    ("host_link", Tag::HostLink),
    ("bypassRoute", Tag::Bypass),
    ("bypassZoneRoute", Tag::Bypass),
    ("trace", Tag::Trace),
    ("trace_connect", Tag::TraceConnect),
    ("config", Tag::Config),
    ("platform", Tag::Platform),
    ("include", Tag::Include),
    ("AS", Tag::Zone),
    ("ASroute", Tag::Route),
    ("bypassASroute", Tag::Bypass),
    ("process", Tag::Actor),
    ("platform_description", Tag::Platform),
    ("cpu", Tag::Host),
    ("network_link", Tag::Link),
    ("route_element", Tag::LinkUse),
    ("storage", Tag::Retired),
    ("storage_type", Tag::Retired),
    ("mount", Tag::Retired),
    ("mstorage", Tag::Retired),
    ("gpu", Tag::Retired),
    ("random", Tag::Retired),
    ("model_prop", Tag::Retired),
    // A set means something only to the two tags that are refused.
    ("set", Tag::Retired),
    ("foreach", Tag::Refused),
    ("route_multi", Tag::Refused),
];

/// (current name, old name) of attributes.
pub(super) const OLD_ATTRIBUTES: [(&str, &str); 3] =
    [("id", "name"), ("speed", "power"), ("speed_file", "availability_file")];

/// Attributes of versions 1 and 2 that tuned models which are long gone.
pub(super) fn is_retired_attribute(name: &str) -> bool {
    name.starts_with("interference_")
        || name.starts_with("impact_on_")
        || name == "max_outgoing_rate"
}

impl Tag {
    pub(super) fn named(name: &str) -> Option<Self> {
        TAGS.iter().find(|(known, _)| *known == name).map(|&(_, tag)| tag)
    }

    pub(super) fn attributes(self) -> &'static [&'static str] {
        match self {
            Self::Platform => &["version"],
            Self::Config => &["id"],
            Self::Prop => &["id", "value"],
            Self::Zone => &["id", "routing"],
            Self::Host => &[
                "id",
                "speed",
                "core",
                "pstate",
                "speed_file",
                "state_file",
                "coordinates",
                "availability",
                "state",
            ],
            Self::Disk => &["id", "read_bw", "write_bw"],
            Self::Router => &["id", "coordinates"],
            Self::Link => &[
                "id",
                "bandwidth",
                "latency",
                "sharing_policy",
                "bandwidth_file",
                "latency_file",
                "state_file",
                "state",
            ],
            Self::Route => &["src", "dst", "gw_src", "gw_dst", "symmetrical", "action"],
            Self::Bypass => &["src", "dst", "gw_src", "gw_dst"],
            Self::LinkUse => &["id", "direction"],
            Self::Cluster => &[
                "id",
                "prefix",
                "suffix",
                "radical",
                "speed",
                "bw",
                "lat",
                "core",
                "sharing_policy",
                "topology",
                "topo_parameters",
                "bb_bw",
                "bb_lat",
                "bb_sharing_policy",
                "router_id",
                "limiter_link",
                "loopback_bw",
                "loopback_lat",
                "speed_file",
                "state_file",
            ],
            Self::Cabinet => &["id", "prefix", "suffix", "radical", "speed", "bw", "lat"],
            Self::Backbone => &["id", "bandwidth", "latency"],
            Self::HostLink => &["id", "up", "down"],
            Self::Peer => &[
                "id",
                "speed",
                "bw_in",
                "bw_out",
                "coordinates",
                "speed_file",
                "state_file",
                "lat",
            ],
            Self::Trace => &["id", "periodicity", "file"],
            Self::TraceConnect => &["trace", "element", "kind"],
            Self::Actor => &["host", "function", "start_time", "kill_time", "on_failure"],
            Self::Argument => &["value"],
            Self::Include => &["file"],
            Self::Retired | Self::Refused => &[],
        }
    }

    /// Whether `child` may stand directly inside this tag.
    pub(super) fn holds(self, child: Self) -> bool {
        use Tag::*;
        match self {
            Platform | Zone | Include => !matches!(child, Platform | Disk | LinkUse | Argument),
            Host => matches!(child, Prop | Disk),
            Config | Disk | Link | Cluster => child == Prop,
            Route | Bypass => child == LinkUse,
            Actor => matches!(child, Argument | Prop),
            _ => false,
        }
    }
}
