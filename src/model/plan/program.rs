//! Ties and assertions as instructions for a stack machine.

use crate::math::Scalar;
use crate::model::{Binary, Unary};

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Constant(f64),
    Free(usize),
    /// A free parameter, rounded to a whole number.
    Whole(usize),
    /// The result of an earlier tie.
    Tie(usize),
    Unary(Unary),
    Binary(Binary),
}

/// Each tie leaves its result on the stack, where later ties and the assertions find it.
#[derive(Default)]
pub(super) struct Program {
    ties: Vec<Instruction>,
    tie_count: usize,
    /// All the assertions joined into one.
    assertions: Vec<Instruction>,
    stack_size: usize,
    can_forbid: bool,
}

impl Program {
    /// Adds a tie, and gives the instruction that fetches its result.
    pub fn push_tie(&mut self, code: &[Instruction], is_always_finite: bool) -> Instruction {
        self.stack_size = self.stack_size.max(self.tie_count + max_depth(code));
        self.can_forbid |= !is_always_finite;
        self.ties.extend(code);
        self.tie_count += 1;
        Instruction::Tie(self.tie_count - 1)
    }

    /// Assertions come after all the ties.
    pub fn push_assertion(&mut self, code: &[Instruction]) {
        let has_earlier = !self.assertions.is_empty();
        self.stack_size = self.stack_size.max(self.tie_count + 1 + max_depth(code));
        self.can_forbid = true;
        self.assertions.extend(code);
        self.assertions.extend(has_earlier.then_some(Instruction::Binary(Binary::And)));
    }

    #[inline]
    pub fn can_forbid(&self) -> bool {
        self.can_forbid
    }

    pub fn allows(&self, free: &[f64]) -> bool {
        with_stack(self.stack_size, |stack| {
            run(&self.ties, free, stack, 0);
            run(&self.assertions, free, stack, self.tie_count);
            stack[..self.tie_count].iter().all(|tie| tie.is_finite())
                && (self.assertions.is_empty() || stack[self.tie_count] == 1.0)
        })
    }

    /// Whether an assertion depends on a free parameter, directly or through ties.
    pub fn asserts_on(&self, parameter: usize) -> bool {
        let mut depends: Vec<bool> = Vec::new();
        for instruction in self.ties.iter().chain(&self.assertions) {
            let result = match *instruction {
                Instruction::Constant(_) => false,
                Instruction::Free(index) | Instruction::Whole(index) => index == parameter,
                Instruction::Tie(index) => depends[index],
                Instruction::Unary(_) => continue,
                Instruction::Binary(_) => depends.drain(depends.len() - 2..).any(|operand| operand),
            };
            depends.push(result);
        }
        depends.get(self.tie_count) == Some(&true)
    }

    pub fn write_ties(&self, free: &[f64], slots: &[usize], values: &mut [f64]) {
        with_stack(self.stack_size, |stack| {
            run(&self.ties, free, stack, 0);
            slots.iter().zip(stack).for_each(|(slot, tie)| values[*slot] = *tie);
        });
    }

    /// The value of each tie, in the order in which they were added, for differentiation.
    pub fn ties<S: Scalar>(&self, free: &[S]) -> Vec<S> {
        let mut stack = vec![S::zero(); self.stack_size];
        run(&self.ties, free, &mut stack, 0);
        stack.truncate(self.tie_count);
        stack
    }
}

/// The value of code that reads no parameter, or `None` if it reads one.
pub(super) fn constant(code: &[Instruction]) -> Option<f64> {
    use Instruction::{Free, Tie, Whole};
    let varies = code.iter().any(|step| matches!(step, Free(_) | Whole(_) | Tie(_)));
    (!varies).then(|| {
        with_stack(max_depth(code), |stack| {
            run(code, &[], stack, 0);
            stack[0]
        })
    })
}

pub(super) fn max_depth(code: &[Instruction]) -> usize {
    let depths = code.iter().scan(0, |depth, instruction| {
        match instruction {
            Instruction::Unary(_) => {}
            Instruction::Binary(_) => *depth -= 1,
            _ => *depth += 1,
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

/// The nearest whole number. Adding 0 turns −0 into 0.
#[inline]
pub(super) fn whole(value: f64) -> f64 {
    value.round() + 0.0
}

/// Runs `code` on a stack that already holds `depth` values.
#[inline]
pub(super) fn run<S: Scalar>(code: &[Instruction], free: &[S], stack: &mut [S], mut depth: usize) {
    for instruction in code {
        let (position, value) = match *instruction {
            Instruction::Constant(value) => (depth, S::constant(value)),
            Instruction::Free(index) => (depth, free[index]),
            Instruction::Whole(index) => (depth, S::constant(whole(free[index].value()))),
            Instruction::Tie(index) => (depth, stack[index]),
            Instruction::Unary(operator) => (depth - 1, operator.apply(stack[depth - 1])),
            Instruction::Binary(operator) => {
                (depth - 2, operator.apply(stack[depth - 2], stack[depth - 1]))
            }
        };
        stack[position] = value;
        depth = position + 1;
    }
}

/// Calls `work` with a buffer of at least `size` values. Only a model with over 16,000 ties needs a
/// heap allocation for it.
#[inline]
fn with_stack<R>(size: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
    // Not inlined, so that a small model does not pay for the frame of a large one.
    #[inline(never)]
    fn with_array<const SIZE: usize, R>(work: impl FnOnce(&mut [f64]) -> R) -> R {
        work(&mut [0.0; SIZE])
    }
    match size {
        ..=16 => work(&mut [0.0; 16]),
        17..=512 => with_array::<512, R>(work),
        513..=16_384 => with_array::<16_384, R>(work),
        _ => work(&mut vec![0.0; size]),
    }
}
