//! Grouping hosts along the zone hierarchy, into a bounded number of cells.

use gridloom_platform::{HostId, Platform, Zone, ZoneId};

use crate::document::{Cell, ZoneNode};

/// Up to this many hosts are all shown one by one.
const MOST_CELLS: usize = 1024;
/// Past that, a zone is cut into at most this many blocks.
const MOST_BLOCKS_IN_A_ZONE: usize = 100;
/// Deeper zones are folded into their parents until this many are left.
const MOST_ZONES: usize = 512;

pub(super) struct HostCells {
    pub(super) zones: Vec<ZoneNode>,
    /// By zone id: the place in `zones` that stands for it.
    zone_of: Vec<u32>,
    pub(super) cells: Vec<Cell>,
    /// For each cell, its first host.
    pub(super) leaders: Vec<HostId>,
    cell_of: Vec<u16>,
}

impl HostCells {
    pub(super) fn new(platform: &Platform) -> Self {
        let (zones, zone_of) = shown_zones(platform);
        let mut sizes = vec![0usize; zones.len()];
        platform.hosts().for_each(|host| sizes[zone_of[host.zone().index()] as usize] += 1);
        let fits =
            |blocks: &usize| sizes.iter().map(|size| size.min(blocks)).sum::<usize>() <= MOST_CELLS;
        let blocks = match platform.hosts().len() {
            ..=MOST_CELLS => MOST_CELLS,
            _ => (1..=MOST_BLOCKS_IN_A_ZONE).rev().find(fits).unwrap_or(1),
        };

        let mut this =
            Self { zones, zone_of, cells: Vec::new(), leaders: Vec::new(), cell_of: Vec::new() };
        let (mut filling, mut lasts) = (vec![usize::MAX; sizes.len()], Vec::new());
        for host in platform.hosts() {
            let zone = this.zone(host.zone());
            if this
                .cells
                .get(filling[zone])
                .is_none_or(|cell| cell.count == sizes[zone].div_ceil(blocks))
            {
                filling[zone] = this.cells.len();
                this.cells.push(Cell { name: host.name().into(), zone, ..Cell::default() });
                this.leaders.push(host.id());
                lasts.push(host.id());
            }
            let cell = &mut this.cells[filling[zone]];
            cell.count += 1;
            cell.capacity += host.speed() * f64::from(host.cores());
            lasts[filling[zone]] = host.id();
            this.cell_of.push(filling[zone] as u16);
        }
        for (cell, last) in this.cells.iter_mut().zip(lasts).filter(|(cell, _)| cell.count > 1) {
            cell.name = format!("{} … {}", cell.name, platform.host(last).name());
        }
        this
    }

    #[inline]
    pub(super) fn cell(&self, host: HostId) -> usize {
        self.cell_of[host.index()].into()
    }

    pub(super) fn zone(&self, zone: ZoneId) -> usize {
        self.zone_of[zone.index()] as usize
    }
}

/// Takes zones a level at a time, parents first.
fn shown_zones(platform: &Platform) -> (Vec<ZoneNode>, Vec<u32>) {
    let mut zones = vec![ZoneNode { name: "platform".into(), parent: None }];
    let mut zone_of = vec![0; platform.zones().len() + 1];
    let (mut level, mut has_room) = (vec![platform.zone(ZoneId::WORLD)], true);
    while !level.is_empty() {
        let below: Vec<(u32, Zone<'_>)> = level
            .iter()
            .flat_map(|parent| parent.children().map(|child| (zone_of[parent.id().index()], child)))
            .collect();
        has_room &= zones.len() + below.len() <= MOST_ZONES;
        for &(parent, child) in &below {
            zone_of[child.id().index()] = if has_room { zones.len() as u32 } else { parent };
            zones.extend(
                has_room
                    .then(|| ZoneNode { name: child.name().into(), parent: Some(parent as usize) }),
            );
        }
        level = below.into_iter().map(|(_, child)| child).collect();
    }
    (zones, zone_of)
}
