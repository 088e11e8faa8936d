//! Datatype objects, buffers of them, and the calls that ask about them or pack them.

use super::attributes::Attributes;
use super::prelude::*;
use super::table::FIRST_HANDLE;
use crate::content::{Content, Target};
use crate::datatype::{Kind, Layout, MAX_BYTES, PREDEFINED};

/// `MPI_BYTE`, the third row of [`PREDEFINED`].
pub(super) const BYTE: i32 = 3;

/// The arguments of the call that made a datatype.
#[derive(Default)]
pub(super) struct Recipe {
    pub(super) combiner: i32,
    pub(super) integers: Vec<i32>,
    pub(super) addresses: Vec<isize>,
    pub(super) parts: Vec<(i32, Rc<Datatype>)>,
}

pub(super) struct Datatype {
    pub(super) layout: Layout,
    pub(super) recipe: Recipe,
    pub(super) is_committed: Cell<bool>,
    pub(super) attributes: Attributes,
    name: RefCell<Vec<u8>>,
    /// How many of the program's handles name it.
    handles: Cell<usize>,
}

impl Datatype {
    pub(super) fn new(layout: Layout, recipe: Recipe) -> Self {
        Self {
            layout,
            recipe,
            is_committed: Cell::new(false),
            attributes: Attributes::default(),
            name: RefCell::default(),
            handles: Cell::new(1),
        }
    }
}

impl Rank {
    /// Predefined ones are made on first use, since each rank has its own.
    pub(super) fn datatype(&self, handle: i32) -> Outcome<Rc<Datatype>> {
        if let Some(found) = self.types.find(handle) {
            return Ok(found);
        }
        let row = (handle as usize).wrapping_sub(1);
        if let Some((name, ..)) = PREDEFINED.get(row) {
            let datatype = Datatype::new(
                Layout::predefined(row),
                Recipe { combiner: COMBINER_NAMED, ..Recipe::default() },
            );
            datatype.is_committed.set(true);
            datatype.name.replace(format!("MPI_{name}").into());
            self.types.predefine(handle, datatype);
        }
        self.types.get(handle)
    }
}

/// An array in the program's memory.
#[derive(Clone)]
pub(super) struct Region {
    start: Out<Void>,
    count: usize,
    datatype: Rc<Datatype>,
}

impl Region {
    pub(super) fn new(rank: &Rank, start: usize, count: i32, datatype: i32) -> Outcome<Self> {
        let count = length(count)?;
        let datatype =
            rank.datatype(if count == 0 && datatype == DATATYPE_NULL { BYTE } else { datatype })?;
        ensure!(
            datatype.is_committed.get() || count == 0,
            ERR_TYPE,
            "the datatype is not committed"
        );
        ensure!(
            count as i128 * (datatype.layout.size as i128) < MAX_BYTES >> 20,
            ERR_COUNT,
            "the buffer has over 2^40 bytes"
        );
        let region = Self { start: Out::to(start), count, datatype };
        ensure!(region.bytes() == 0 || region.first_byte() != 0, ERR_BUFFER, "the buffer is null");
        ensure!(
            region.bytes() == 0 || !region.start.is_in_place(),
            ERR_BUFFER,
            "MPI_IN_PLACE is not allowed here"
        );
        Ok(region)
    }

    /// An array in `store`, which must outlive it.
    pub(super) fn scratch(
        store: &mut Vec<u128>,
        count: usize,
        datatype: &Rc<Datatype>,
    ) -> Outcome<Self> {
        let (layout, word) = (&datatype.layout, size_of::<u128>() as isize);
        let ((low, high), reach) =
            (layout.true_bounds(), (count as isize - 1).saturating_mul(layout.extent()));
        // A function may copy whole structs, padding included.
        let low = low.min(layout.lower_bound()).saturating_add(reach.min(0)).div_euclid(word);
        let high = high.max(layout.lower_bound() + layout.extent()).saturating_add(reach.max(0));
        let words = (high.div_euclid(word) + 1 - low) as usize;
        ensure!(store.try_reserve_exact(words).is_ok(), ERR_NO_MEM, "no room for the operands");
        store.resize(words, 0);
        Ok(Self {
            start: Out::to(store.as_mut_ptr().expose_provenance()).shifted(-low * word),
            count,
            datatype: datatype.clone(),
        })
    }

    /// The same array, so many elements further.
    pub(super) fn after(self, elements: isize) -> Self {
        Self {
            start: self.start.shifted(elements.wrapping_mul(self.datatype.layout.extent())),
            ..self
        }
    }

    pub(super) fn start(&self) -> usize {
        self.start.address()
    }

    fn first_byte(&self) -> usize {
        self.start.shifted(self.datatype.layout.true_bounds().0).address()
    }

    pub(super) fn bytes(&self) -> usize {
        self.count * self.datatype.layout.size
    }

    /// Whether it is in a shared allocation, whose content means nothing.
    pub(super) fn is_folded(&self, rank: &Rank) -> bool {
        rank.program().is_folded(self.first_byte())
    }

    /// Where its bytes start, if they are in one piece that other ranks can reach.
    pub(super) fn target(&self, rank: &Rank) -> Option<Target> {
        let (start, program) = (self.first_byte(), rank.program());
        let is_plain = self.datatype.layout.is_dense() && !program.is_global(start);
        (is_plain && !program.is_folded(start))
            .then(|| Target { start: Out::to(start), room: self.bytes() })
    }

    /// What a message made of it carries. Unless `may_lend`, the buffer is free at once.
    pub(super) fn content(&self, rank: &Rank, may_lend: bool) -> Outcome<Content> {
        match self.target(rank).filter(|_| may_lend) {
            Some(Target { start, .. }) => Ok(Content::Lent(start.cast())),
            None if self.is_folded(rank) => Ok(Content::Unknown),
            None => {
                let mut packed = Vec::new();
                self.pack(&mut packed).map(|()| Content::Owned(packed))
            }
        }
    }

    pub(super) fn pack(&self, packed: &mut Vec<u8>) -> Outcome {
        ensure!(
            packed.try_reserve(self.bytes()).is_ok(),
            ERR_NO_MEM,
            "no room for {} bytes",
            self.bytes()
        );
        self.datatype.layout.walk(self.bytes(), |offset, bytes| {
            self.start.shifted(offset).append_to(bytes, packed)
        });
        Ok(())
    }

    /// Takes as much as it holds.
    pub(super) fn unpack(&self, rank: &Rank, mut packed: &[u8]) {
        if !packed.is_empty() && !self.is_folded(rank) {
            self.datatype.layout.walk(packed.len().min(self.bytes()), |offset, bytes| {
                self.start.shifted(offset).write(&packed[..bytes]);
                packed = &packed[bytes..];
            });
        }
    }
}

fn or_undefined<T: TryFrom<usize> + From<i32>>(count: Option<usize>) -> T {
    count.and_then(|count| count.try_into().ok()).unwrap_or(UNDEFINED.into())
}

/// Moves a position in a packing buffer on, and gives where it was.
fn take_room(position: Out<i32>, bytes: usize, size: i32) -> Outcome<isize> {
    let start = length(position.get()?)?;
    ensure!(
        start + bytes <= length(size)?,
        ERR_TRUNCATE,
        "{bytes} bytes at position {start} do not fit in {size}"
    );
    position.set((start + bytes) as i32)?;
    Ok(start as isize)
}

calls!(
    fn MPI_Type_commit(rank: &Rank, datatype: Out<i32>) {
        rank.datatype(datatype.get()?)?.is_committed.set(true);
        Ok(())
    }

    fn MPI_Type_free(rank: &Rank, place: Out<i32>) {
        let datatype = rank.datatype(place.get()?)?;
        if datatype.handles.get() == 1 && place.get()? >= FIRST_HANDLE {
            datatype.attributes.clear(rank, place.get()?)?;
        }
        rank.types.free(place)?;
        datatype.handles.update(|handles| handles - 1);
        Ok(())
    }

    fn MPI_Type_size(rank: &Rank, datatype: i32, size: Out<i32>) {
        size.set(or_undefined(Some(rank.datatype(datatype)?.layout.size)))
    }

    fn MPI_Type_size_x(rank: &Rank, datatype: i32, size: Out<i64>) {
        size.set(rank.datatype(datatype)?.layout.size as i64)
    }

    fn MPI_Type_get_extent(rank: &Rank, datatype: i32, lower: Out<isize>, extent: Out<isize>) {
        MPI_Type_lb(rank, datatype, lower)?;
        MPI_Type_extent(rank, datatype, extent)
    }

    fn MPI_Type_get_extent_x(rank: &Rank, datatype: i32, lower: Out<i64>, extent: Out<i64>) {
        MPI_Type_get_extent(rank, datatype, lower.cast(), extent.cast())
    }

    fn MPI_Type_get_true_extent(rank: &Rank, datatype: i32, lower: Out<isize>, extent: Out<isize>) {
        let (low, high) = rank.datatype(datatype)?.layout.true_bounds();
        lower.set(low)?;
        extent.set(high - low)
    }

    fn MPI_Type_get_true_extent_x(rank: &Rank, datatype: i32, lower: Out<i64>, extent: Out<i64>) {
        MPI_Type_get_true_extent(rank, datatype, lower.cast(), extent.cast())
    }

    fn MPI_Type_extent(rank: &Rank, datatype: i32, extent: Out<isize>) {
        extent.set(rank.datatype(datatype)?.layout.extent())
    }

    fn MPI_Type_lb(rank: &Rank, datatype: i32, lower: Out<isize>) {
        lower.set(rank.datatype(datatype)?.layout.lower_bound())
    }

    fn MPI_Type_ub(rank: &Rank, datatype: i32, upper: Out<isize>) {
        let layout = &rank.datatype(datatype)?.layout;
        upper.set(layout.lower_bound() + layout.extent())
    }

    fn MPI_Type_set_name(rank: &Rank, datatype: i32, name: In<u8>) {
        rank.datatype(datatype)?.name.replace(name.text()?);
        Ok(())
    }

    fn MPI_Type_get_name(rank: &Rank, datatype: i32, name: Out<u8>, size: Out<i32>) {
        size.set(name.set_text(&rank.datatype(datatype)?.name.borrow(), MAX_OBJECT_NAME)?)
    }

    fn MPI_Type_get_envelope(
        rank: &Rank,
        datatype: i32,
        integers: Out<i32>,
        addresses: Out<i32>,
        parts: Out<i32>,
        combiner: Out<i32>,
    ) {
        let recipe = &rank.datatype(datatype)?.recipe;
        integers.set(recipe.integers.len() as i32)?;
        addresses.set(recipe.addresses.len() as i32)?;
        parts.set(recipe.parts.len() as i32)?;
        combiner.set(recipe.combiner)
    }

    fn MPI_Type_get_contents(
        rank: &Rank,
        datatype: i32,
        most_integers: i32,
        most_addresses: i32,
        most_parts: i32,
        integers: Out<i32>,
        addresses: Out<isize>,
        parts: Out<i32>,
    ) {
        let recipe = &rank.datatype(datatype)?.recipe;
        ensure!(
            recipe.combiner != COMBINER_NAMED,
            ERR_TYPE,
            "a predefined datatype has no contents"
        );
        let fits = recipe.integers.len() <= length(most_integers)?
            && recipe.addresses.len() <= length(most_addresses)?
            && recipe.parts.len() <= length(most_parts)?;
        ensure!(fits, ERR_ARG, "the arrays are too short for the contents");
        integers.fill(recipe.integers.iter().copied())?;
        addresses.fill(recipe.addresses.iter().copied())?;
        parts.fill(recipe.parts.iter().map(|(handle, part)| {
            if *handle < FIRST_HANDLE {
                return *handle;
            }
            part.handles.update(|handles| handles + 1);
            rank.types.add(part.clone())
        }))
    }

    fn MPI_Type_match_size(_: &Rank, class: i32, size: i32, datatype: Out<i32>) {
        let kinds = [
            (TYPECLASS_REAL, Kind::Real),
            (TYPECLASS_INTEGER, Kind::Signed),
            (TYPECLASS_COMPLEX, Kind::Complex),
        ];
        let row = PREDEFINED
            .iter()
            .rposition(|row| kinds.contains(&(class, row.1)) && row.2 == size as usize);
        datatype.set(
            row.ok_or_else(|| {
                Fail::Error(ERR_ARG, format!("no datatype of that class has {size} bytes"))
            })? as i32
                + 1,
        )
    }

    #[also(MPI_Address)]
    fn MPI_Get_address(_: &Rank, place: In<Void>, address: Out<isize>) {
        address.set(place.address() as isize)
    }

    fn MPI_Get_count(rank: &Rank, status: In<Status>, datatype: i32, count: Out<i32>) {
        let (bytes, size) = (status.get()?.bytes as usize, rank.datatype(datatype)?.layout.size);
        count.set(or_undefined(bytes.is_multiple_of(size).then(|| bytes / size.max(1))))
    }

    fn MPI_Get_elements(rank: &Rank, status: In<Status>, datatype: i32, count: Out<i32>) {
        count.set(or_undefined(
            rank.datatype(datatype)?.layout.elements_in(status.get()?.bytes as usize),
        ))
    }

    fn MPI_Get_elements_x(rank: &Rank, status: In<Status>, datatype: i32, count: Out<i64>) {
        count.set(or_undefined(
            rank.datatype(datatype)?.layout.elements_in(status.get()?.bytes as usize),
        ))
    }

    fn MPI_Status_set_elements(rank: &Rank, status: Out<Status>, datatype: i32, count: i32) {
        MPI_Status_set_elements_x(rank, status, datatype, count.into())
    }

    fn MPI_Status_set_elements_x(rank: &Rank, status: Out<Status>, datatype: i32, count: i64) {
        ensure!(count >= 0, ERR_COUNT, "the count {count} is negative");
        status.set(Status {
            bytes: rank.datatype(datatype)?.layout.bytes_of(count as usize) as i64,
            ..status.get()?
        })
    }

    fn MPI_Pack_size(rank: &Rank, count: i32, datatype: i32, comm: i32, size: Out<i32>) {
        rank.comm(comm)?;
        size.set(or_undefined(length(count)?.checked_mul(rank.datatype(datatype)?.layout.size)))
    }

    fn MPI_Pack(
        rank: &Rank,
        from: In<Void>,
        count: i32,
        datatype: i32,
        into: Out<Void>,
        size: i32,
        position: Out<i32>,
        comm: i32,
    ) {
        rank.comm(comm)?;
        let (region, mut packed) =
            (Region::new(rank, from.address(), count, datatype)?, Vec::new());
        let start = into.shifted(take_room(position, region.bytes(), size)?);
        region.pack(&mut packed)?;
        Region::new(rank, start.address(), packed.len() as i32, BYTE)?.unpack(rank, &packed);
        Ok(())
    }

    fn MPI_Unpack(
        rank: &Rank,
        from: In<Void>,
        size: i32,
        position: Out<i32>,
        into: Out<Void>,
        count: i32,
        datatype: i32,
        comm: i32,
    ) {
        rank.comm(comm)?;
        let (region, mut packed) =
            (Region::new(rank, into.address(), count, datatype)?, Vec::new());
        let start = from.shifted(take_room(position, region.bytes(), size)?);
        Region::new(rank, start.address(), region.bytes() as i32, BYTE)?.pack(&mut packed)?;
        region.unpack(rank, &packed);
        Ok(())
    }
);
