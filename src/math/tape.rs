//! The tape of reverse-mode differentiation: a list of the partial derivatives of one evaluation.
//!
//! Each thread has its own, and in a notebook so has each cell. Each recording numbers its nodes from
//! a start of its own. So a value from any other is recognised when the tape is read, and the
//! gradient is then unknown rather than wrong.

use std::cell::{Cell, UnsafeCell};
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::{AtomicU32, Ordering};

/// The room that a tape begins with. Memory that is never written costs nothing.
const FIRST_EDGES: usize = 1 << 20;
/// The most partial derivatives in one recording, which take 4 GB.
const MAX_EDGES: usize = 1 << 28;
/// Recordings start from 2³⁰ to 3 × 2³⁰, so their numbers never wrap round to the two special ones.
const LEAST_START: u32 = 1 << 30;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct NodeId(u32);

impl NodeId {
    pub const CONSTANT: Self = Self(0);
    /// It depends on some input, but could not be recorded.
    const LOST: Self = Self(1);
}

/// The derivative of one node with respect to an earlier one.
#[derive(Clone, Copy)]
struct Edge {
    result: NodeId,
    operand: NodeId,
    partial: f64,
}

/// When nothing is being recorded, it has no room.
struct Tape {
    /// The number of the next node.
    next_node: u32,
    edges: Vec<Edge>,
    /// The edges that did not fit. The tape never grows during a recording, since a call in the
    /// middle of a user's loop, however rare, makes the compiler keep its numbers in memory.
    overflow: usize,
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
        UnsafeCell::new(ManuallyDrop::new(Tape { next_node: 0, edges: Vec::new(), overflow: 0 }))
    };
    static SPARE: Cell<Buffers> = Cell::default();
}

/// `work` must not reach the tape again, so it may call no code from outside this file.
#[inline(always)]
#[expect(unsafe_code, reason = "a `RefCell` would be checked and written at every operation")]
fn with_tape<R>(work: impl FnOnce(&mut Tape) -> R) -> R {
    // Unlike `with`, this is inlined in a notebook's cells too.
    let tape = TAPE.try_with(UnsafeCell::get).expect("it has no destructor");
    // SAFETY: the tape lives as long as this thread, and `work` makes no second reference to it.
    work(unsafe { &mut *tape })
}

impl Tape {
    #[inline(always)]
    fn new_node(&mut self) -> NodeId {
        let node = NodeId(self.next_node);
        self.next_node = node.0.wrapping_add(1);
        node
    }
}

/// Adds one or two operands, which are not constants, to a node that nothing has used yet. If `node`
/// is a constant, a new node is begun. Returns the node.
#[inline(always)]
#[expect(unsafe_code, reason = "`Vec::push` would check the capacity for every edge")]
pub(super) fn push<const N: usize>(node: NodeId, operands: [(NodeId, f64); N]) -> NodeId {
    with_tape(
        #[inline(always)]
        |tape| {
            if tape.edges.len().wrapping_add(N) > tape.edges.capacity() {
                tape.overflow = tape.overflow.wrapping_add(N);
                return NodeId::LOST;
            }
            let result = if node == NodeId::CONSTANT { tape.new_node() } else { node };
            let (start, mut length) = (tape.edges.as_mut_ptr(), tape.edges.len());
            for &(operand, partial) in &operands {
                // SAFETY: there is room for `N` more edges.
                unsafe { start.add(length).write(Edge { result, operand, partial }) };
                length = length.wrapping_add(1);
            }
            // SAFETY: they have all been written.
            unsafe { tape.edges.set_len(length) };
            result
        },
    )
}

/// A recording in progress. One may be made within another, which goes on once it is dropped.
pub(super) struct Recording {
    first_node: u32,
    outer: Tape,
    adjoints: Vec<f64>,
    /// It belongs to the thread whose tape it replaced.
    not_send: std::marker::PhantomData<*const ()>,
}

impl Recording {
    pub fn begin() -> Self {
        static RECORDINGS: AtomicU32 = AtomicU32::new(0);
        // Steps of the golden ratio keep recent starts far apart. The counter's address sets apart
        // those of different cells.
        let offset = (std::ptr::from_ref(&RECORDINGS).addr() >> 3) as u32;
        let count = RECORDINGS.fetch_add(1, Ordering::Relaxed).wrapping_add(offset);
        let first_node = LEAST_START + (count.wrapping_mul(0x9e37_79b9) >> 1);
        let Buffers { mut edges, adjoints } = SPARE.take();
        edges.reserve(FIRST_EDGES);
        let outer = with_tape(|tape| {
            mem::replace(tape, Tape { next_node: first_node, edges, overflow: 0 })
        });
        Self { first_node, outer, adjoints, not_send: std::marker::PhantomData }
    }

    /// An input. They must all be made before any other node.
    #[inline(always)]
    pub fn input(&self) -> NodeId {
        with_tape(Tape::new_node)
    }

    /// If the tape was too short, makes it long enough for the next recording and returns true.
    pub fn grow_if_full(&self) -> bool {
        with_tape(|tape| {
            let wanted = tape.edges.len() + tape.overflow;
            tape.overflow > 0
                && wanted <= MAX_EDGES
                && tape.edges.try_reserve(tape.overflow).is_ok()
        })
    }

    /// The derivatives of `scale` times the output by each node, of which the inputs come first.
    /// `None` if the output depends on a node that is not of this recording.
    pub fn gradient(&mut self, output: NodeId, scale: f64) -> Option<&[f64]> {
        let (adjoints, first) = (&mut self.adjoints, self.first_node);
        let index = |node: NodeId| node.0.wrapping_sub(first) as usize;
        with_tape(|tape| {
            adjoints.clear();
            adjoints.resize(index(NodeId(tape.next_node)), 0.0);
            if output == NodeId::CONSTANT {
                return Some(());
            }
            let adjoints = &mut adjoints[..];
            *adjoints.get_mut(index(output))? = scale;
            for edge in tape.edges.iter().rev() {
                let adjoint = *adjoints.get(index(edge.result))?;
                // A result that was never used may have a NaN derivative, which must not spread.
                if adjoint != 0.0 {
                    *adjoints.get_mut(index(edge.operand))? += adjoint * edge.partial;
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
