//! The interface between a format's parser and whatever receives its records.

use std::io;

use crate::format::document::Layout;
use crate::format::error::Fault;
use crate::format::text::{Reference, Template};

/// A record may start only if this many bytes are left in the chunk, or if the file ends with the
/// chunk. So only an unusually long record ever runs into the end of a chunk.
pub(super) const MARGIN: usize = 64 << 10;

/// The record of an inner node.
#[derive(Clone, Copy)]
pub(crate) struct NodeRecord<'a> {
    pub id: u64,
    /// The place of the node's level in the order. It rises from the top level to the bottom one.
    pub position: u64,
    /// The number that the record itself gives for the level.
    pub variable: u32,
    /// A further word for the level, which only DDDMP's records have.
    pub label: &'a [u8],
    /// The low child comes first, and then the high child.
    pub children: [Reference; 2],
    /// The children's positions, in a format where the record's bytes depend on them.
    pub child_positions: Option<[u64; 2]>,
    /// The template that turns these values into the record's bytes, or `None` if no template does.
    pub template: Option<&'a [u8]>,
    /// Whether the previous node is known to have the same template, which saves comparing them.
    pub repeats_template: bool,
    /// Whether a window, which knows less than a whole document, can write the record too.
    pub fits_window: bool,
}

impl NodeRecord<'_> {
    /// Returns a record that is written in the usual way, and whose variable is its position.
    #[inline]
    pub fn plain(id: u64, variable: u32, children: [Reference; 2]) -> Self {
        Self {
            id,
            position: variable.into(),
            variable,
            label: &[],
            children,
            child_positions: None,
            template: Some(&[]),
            repeats_template: false,
            fits_window: true,
        }
    }
}

/// What some bytes of a file stand for.
#[derive(Clone, Copy)]
pub(crate) enum Item<'a> {
    Node(NodeRecord<'a>),
    /// A terminal with its id, and the template of its record if it has a record.
    Terminal(u64, Option<&'a Template>),
    Root(Reference),
    /// Bytes that are no part of the graph, such as the head or a count.
    Other,
}

/// Why an item could not be read, or could not be taken.
#[derive(Debug)]
pub(crate) enum ItemError {
    Fault(Fault),
    /// A table of earlier nodes could not get its memory or its temporary file.
    Spill(io::Error),
    /// The sink asked to stop, and has kept the reason.
    Stopped,
}

impl From<Fault> for ItemError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<io::Error> for ItemError {
    fn from(error: io::Error) -> Self {
        Self::Spill(error)
    }
}

/// A receiver of a file's items.
pub(crate) trait ItemSink {
    /// Takes the next item and its bytes. In a stream, every byte of the file arrives once.
    ///
    /// A sink that returns a fault must not keep `bytes`, because it will get them again as
    /// [`Item::Other`]. The caller fills in the fault's offset.
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError>;
}

/// The part of a file that is in memory, and the sink that its items go to.
pub(crate) struct Chunk<'a, S: ?Sized> {
    pub bytes: &'a [u8],
    /// The bytes before this offset have gone to the sink.
    pub offset: usize,
    /// Whether the file ends with this chunk.
    pub is_last: bool,
    /// Whether the chunk is the whole file, and the sink builds a document from it.
    ///
    /// A few rules depend on this. A document shows which nodes no root reaches, so it can warn of
    /// a file that seems cut short. A stream cannot, and has to judge by its last records.
    pub is_whole_file: bool,
    sink: &'a mut S,
}

impl<'a, S: ItemSink + ?Sized> Chunk<'a, S> {
    pub(super) fn of_stream(bytes: &'a [u8], is_last: bool, sink: &'a mut S) -> Self {
        Self { bytes, offset: 0, is_last, is_whole_file: false, sink }
    }

    /// Returns the bytes that have not yet gone to the sink.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    #[inline]
    pub fn can_start_record(&self) -> bool {
        self.is_last || self.offset + MARGIN <= self.bytes.len()
    }

    /// Fails if a text record reaches the end of the chunk, since it may go on in the next one.
    #[inline]
    pub fn check_complete(&self, end: usize) -> Result<(), Fault> {
        if end == self.bytes.len() && !self.is_last {
            return Err(Fault::truncated(end, "a record is too long"));
        }
        Ok(())
    }

    /// Hands an item to the sink, with the bytes up to `end`.
    #[inline(always)]
    pub fn emit(&mut self, item: Item, end: usize) -> Result<(), ItemError> {
        self.emit_at(item, end, self.offset)
    }

    /// Does what [`emit`](Self::emit) does, but reports a fault of the sink at `fault_offset`.
    #[inline(always)]
    pub fn emit_at(
        &mut self,
        item: Item,
        end: usize,
        fault_offset: usize,
    ) -> Result<(), ItemError> {
        self.sink.take(item, &self.bytes[self.offset..end]).map_err(|error| match error {
            ItemError::Fault(fault) => Fault { offset: fault_offset, ..fault }.into(),
            error => error,
        })?;
        self.offset = end;
        Ok(())
    }

    /// Hands on a root that has no bytes here, because the format implies it.
    pub fn emit_root(&mut self, root: Reference) -> Result<(), ItemError> {
        self.emit(Item::Root(root), self.offset)
    }

    /// Hands on a root that the head names at `head_offset`.
    pub fn emit_head_root(&mut self, root: Reference, head_offset: usize) -> Result<(), ItemError> {
        self.emit_at(Item::Root(root), self.offset, self.place_in_head(head_offset))
    }

    /// Returns where to report a fault in the head. A stream has left its head behind.
    pub fn place_in_head(&self, head_offset: usize) -> usize {
        if self.is_whole_file { head_offset } else { self.offset }
    }
}

/// What a file's head says about its body.
#[derive(Clone, Default)]
pub(crate) struct HeadInfo {
    pub head_length: usize,
    /// The ids of the terminals that have no record. They are consecutive.
    pub terminals: Vec<u64>,
    /// The ids of the roots that the head names.
    pub roots: Vec<u64>,
    /// The number of records that the head claims, or 0 if it claims none. It may be wrong.
    pub expected_nodes: u64,
    /// A number from the head that a window needs in order to write its records.
    pub parameter: u64,
}

impl HeadInfo {
    /// Hands the head to a sink, and then the terminals that have no record.
    pub(super) fn emit<S: ItemSink + ?Sized>(
        &self,
        head: &[u8],
        sink: &mut S,
    ) -> Result<(), ItemError> {
        sink.take(Item::Other, head)?;
        self.terminals.iter().try_for_each(|&id| sink.take(Item::Terminal(id, None), &[]))
    }
}

/// The parser of everything that follows a file's head.
pub(crate) trait Body {
    fn head_info(&self) -> HeadInfo;

    /// Reads records for as long as the chunk can start one. It returns true once the diagram is
    /// complete, so that only the file's tail is left.
    ///
    /// After a fault that says that the file is truncated, it may be called again with more bytes.
    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError>;

    /// Completes the head, the dialect and the labels of `layout`, once all records are read.
    /// `positions` has the position of each level that is in use, in rising order. The layout comes
    /// with the file's own head.
    fn describe(&self, _positions: &[u64], _layout: &mut Layout) {}

    /// Reads a file that is all in memory, and returns the offset of its tail.
    fn read_whole(&mut self, file: &[u8], sink: &mut impl ItemSink) -> Result<usize, Fault> {
        let head_info = self.head_info();
        let offset = head_info.head_length;
        let outcome = head_info.emit(&file[..offset], sink);
        let mut chunk = Chunk { bytes: file, offset, is_last: true, is_whole_file: true, sink };
        match outcome.and_then(|()| self.read(&mut chunk)) {
            Ok(_) => Ok(chunk.offset),
            Err(ItemError::Fault(fault)) => Err(fault),
            // No temporary file is in use here, so only an allocation can have failed.
            Err(ItemError::Spill(_) | ItemError::Stopped) => Err(Fault::too_large()),
        }
    }
}

/// A [`Body`] as a trait object. `Body` itself is generic over its sink, so that the loop that
/// reads a whole file has no indirect call.
pub(crate) trait DynBody {
    fn head_info(&self) -> HeadInfo;
    fn read(&mut self, chunk: &mut Chunk<dyn ItemSink + '_>) -> Result<bool, ItemError>;
    fn describe(&self, positions: &[u64], layout: &mut Layout);
}

pub(crate) type BoxedBody<'a> = Box<dyn DynBody + 'a>;

impl<B: Body> DynBody for B {
    fn head_info(&self) -> HeadInfo {
        Body::head_info(self)
    }

    fn read(&mut self, chunk: &mut Chunk<dyn ItemSink + '_>) -> Result<bool, ItemError> {
        // WebAssembly reads no stream, but the trait object would link a second copy of each parser.
        if cfg!(target_family = "wasm") {
            return Err(ItemError::Stopped);
        }
        Body::read(self, chunk)
    }

    fn describe(&self, positions: &[u64], layout: &mut Layout) {
        Body::describe(self, positions, layout);
    }
}
