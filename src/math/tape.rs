//! The tape of reverse-mode differentiation: a list of the partial derivatives of one evaluation.
//!
//! Each thread has its own, and in a notebook so has each cell. A value therefore carries the
//! number of the recording that it belongs to. One that is used in any other recording is *lost*,
//! and so is all that follows from it. The gradient is then unknown, and never silently wrong.

use std::cell::{Cell, UnsafeCell};
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::{AtomicU32, Ordering};

/// The most partial derivatives in one recording, which take 4 GB.
const MAX_EDGES: usize = 1 << 28;

/// A recording's number in the upper half, and a position in that recording in the lower.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct NodeId(u64);

impl NodeId {
    pub const CONSTANT: Self = Self(0);
    const LOST: Self = Self(u64::MAX);

    #[inline]
    fn recording(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    fn position(self) -> u32 {
        self.0 as u32
    }
}

/// The derivative of one node with respect to an earlier one.
struct Edge {
    result: u32,
    operand: u32,
    partial: f64,
}

struct Tape {
    /// 0 when nothing is being recorded.
    recording: u32,
    nodes: u32,
    edges: Vec<Edge>,
}

/// Memory that one recording leaves for the next.
#[derive(Default)]
struct Buffers {
    edges: Vec<Edge>,
    adjoints: Vec<f64>,
}

thread_local! {
    // With no destructor, reaching it costs no check. It owns memory only during a recording.
    static TAPE: UnsafeCell<ManuallyDrop<Tape>> = const {
        UnsafeCell::new(ManuallyDrop::new(Tape { recording: 0, nodes: 0, edges: Vec::new() }))
    };
    static SPARE: Cell<Buffers> = Cell::default();
}

/// `work` must not reach the tape again, so it may call no code from outside this file.
#[inline]
#[expect(unsafe_code, reason = "a `RefCell` would be checked and written at every operation")]
fn with_tape<R>(work: impl FnOnce(&mut Tape) -> R) -> R {
    // SAFETY: the tape is this thread's own, and `work` makes no second reference to it.
    TAPE.with(|tape| work(unsafe { &mut *tape.get() }))
}

impl Tape {
    #[inline]
    fn new_node(&mut self) -> NodeId {
        self.nodes = self.nodes.wrapping_add(1);
        NodeId(u64::from(self.recording) << 32 | u64::from(self.nodes.wrapping_sub(1)))
    }

    /// False if the tape is full.
    #[inline]
    fn make_room(&mut self, count: usize) -> bool {
        self.edges.capacity() - self.edges.len() >= count || self.grow()
    }

    #[cold]
    fn grow(&mut self) -> bool {
        let capacity = (2 * self.edges.capacity()).max(1024);
        capacity <= MAX_EDGES && self.edges.try_reserve_exact(capacity - self.edges.len()).is_ok()
    }
}

/// A node that depends on two others, neither of them a constant.
#[inline]
pub(super) fn push_pair([a, b]: [(NodeId, f64); 2]) -> NodeId {
    with_tape(|tape| {
        let is_foreign = (a.0.recording() ^ tape.recording) | (b.0.recording() ^ tape.recording);
        if is_foreign != 0 || !tape.make_room(2) {
            return NodeId::LOST;
        }
        let node = tape.new_node();
        let edge = |(operand, partial): (NodeId, f64)| Edge {
            result: node.position(),
            operand: operand.position(),
            partial,
        };
        tape.edges.extend([edge(a), edge(b)]);
        node
    })
}

/// Adds an operand, which is not a constant, to a node that nothing has used yet. If `node` is a
/// constant, a new node is begun. Returns the node.
#[inline]
pub(super) fn push_operand(node: NodeId, operand: NodeId, partial: f64) -> NodeId {
    with_tape(|tape| {
        if operand.recording() != tape.recording || node == NodeId::LOST || !tape.make_room(1) {
            return NodeId::LOST;
        }
        let node = if node == NodeId::CONSTANT { tape.new_node() } else { node };
        tape.edges.push(Edge { result: node.position(), operand: operand.position(), partial });
        node
    })
}

/// A recording in progress. One may be made within another, which goes on once it is dropped.
pub(super) struct Recording {
    outer: Tape,
    adjoints: Vec<f64>,
    /// It belongs to the thread whose tape it replaced.
    not_send: std::marker::PhantomData<*const ()>,
}

impl Recording {
    pub fn begin() -> Self {
        static RECORDINGS: AtomicU32 = AtomicU32::new(0);
        // The counter's address sets apart the numbers of different cells.
        let offset = (std::ptr::from_ref(&RECORDINGS).addr() >> 3) as u32;
        let count = RECORDINGS.fetch_add(1, Ordering::Relaxed);
        let recording = count.wrapping_add(offset.wrapping_mul(0x9e37_79b9)).clamp(1, u32::MAX - 1);
        let Buffers { edges, adjoints } = SPARE.take();
        let outer = with_tape(|tape| mem::replace(tape, Tape { recording, nodes: 0, edges }));
        Self { outer, adjoints, not_send: std::marker::PhantomData }
    }

    /// An input. They are numbered from 0, and must all be made before any other node.
    #[inline]
    pub fn input(&self) -> NodeId {
        with_tape(Tape::new_node)
    }

    /// The derivatives of `scale` times the output by each node, of which the inputs come first.
    /// `None` if the output was lost.
    pub fn gradient(&mut self, output: NodeId, scale: f64) -> Option<&[f64]> {
        let adjoints = &mut self.adjoints;
        with_tape(|tape| {
            adjoints.clear();
            adjoints.resize(tape.nodes as usize, 0.0);
            if output == NodeId::CONSTANT {
                return Some(());
            }
            (output.recording() == tape.recording).then_some(())?;
            *adjoints.get_mut(output.position() as usize)? = scale;
            let adjoints = &mut adjoints[..];
            for edge in tape.edges.iter().rev() {
                let adjoint = *adjoints.get(edge.result as usize)?;
                // A result that was never used may have a NaN derivative, which must not spread.
                if adjoint != 0.0 {
                    *adjoints.get_mut(edge.operand as usize)? += adjoint * edge.partial;
                }
            }
            Some(())
        })?;
        Some(&self.adjoints)
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        with_tape(|tape| mem::swap(tape, &mut self.outer));
        let mut edges = mem::take(&mut self.outer.edges);
        edges.clear();
        SPARE.set(Buffers { edges, adjoints: mem::take(&mut self.adjoints) });
    }
}
