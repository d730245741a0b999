//! Runs the instructions of a compiled formula over a block of points.

use std::cell::Cell;

use pulp::bytemuck::cast_slice_mut;
use pulp::{Arch, Simd, WithSimd};

use super::elementary::{Ln, quick_exp};
use super::faddeeva;
use super::lanes::Lanes;
use super::loops::Formula;
use super::operations::{Function, Operator};

/// The length of a register is a multiple of this, the most lanes that any processor has.
pub(crate) const LANES: usize = 8;

/// (register + shift) × scale + offset. The last three are indices of scalars.
///
/// Arithmetic with scalars is folded into operands, so it costs no pass over the points. The shift
/// comes first so that `(x - centre) / width` keeps its digits when x is large.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Operand {
    pub register: usize,
    pub shift: usize,
    pub scale: usize,
    pub offset: usize,
}

/// Each but `Output` writes to the register that goes with it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Predictor(usize),
    Scalar(usize),
    Function(Function, Operand),
    Operator(Operator, Operand, Operand),
    /// Adds to the column of this index.
    Output(usize, Operand),
}

pub(crate) struct Block<'a> {
    pub instructions: &'a [(usize, Instruction)],
    pub scalars: &'a [f64],
    pub predictors: &'a [&'a [f64]],
    /// The index of the block's first point among the predictors, and the number of its points.
    pub start: usize,
    pub length: usize,
    /// `length` rounded up to `LANES`, for each register.
    pub registers: &'a mut [f64],
    /// The block's part of the first column starts here, and each later one `stride` further on.
    pub columns: &'a mut [f64],
    pub stride: usize,
}

impl Block<'_> {
    #[inline(never)]
    pub fn run(self) {
        Arch::new().dispatch(self);
    }
}

struct Reader<'a, S: Simd> {
    simd: S,
    values: &'a [Cell<S::f64s>],
    affine: [f64; 3],
}

impl<'a, S: Simd> Reader<'a, S> {
    #[inline(always)]
    fn new(
        simd: S,
        cells: &'a [Cell<S::f64s>],
        width: usize,
        at: Operand,
        scalars: &[f64],
    ) -> Self {
        let affine = [scalars[at.shift], scalars[at.scale], scalars[at.offset]];
        Self { simd, values: &cells[at.register * width..][..width], affine }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Lanes<S> {
        let [shift, scale, offset] = self.affine;
        (Lanes { simd: self.simd, values: self.values[index].get() } + shift).mul_add(scale, offset)
    }

    #[inline(always)]
    fn first(&self, index: usize) -> f64 {
        pulp::bytemuck::cast_slice(&[self.get(index).values])[0]
    }
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { instructions, scalars, predictors, start, length, registers, columns, stride } =
            self;
        let padded = length.next_multiple_of(LANES);
        let width = padded / S::F64_LANES;
        for &(target, instruction) in instructions {
            let cells = Cell::from_mut(S::as_mut_simd_f64s(registers).0).as_slice_of_cells();
            let out = &cells[target * width..][..width];
            // Closures would not inline into the function that is compiled for this processor.
            macro_rules! each {
                (|$($name:ident),+| $value:expr) => {
                    for (index, out) in out.iter().enumerate() {
                        $(let $name = $name.get(index);)+
                        out.set($value.values);
                    }
                };
            }
            match instruction {
                Instruction::Predictor(index) => {
                    let (own, padding) =
                        registers[target * padded..][..padded].split_at_mut(length);
                    own.copy_from_slice(&predictors[index][start..][..length]);
                    padding.fill(own[0]);
                }
                Instruction::Scalar(index) => {
                    registers[target * padded..][..padded].fill(scalars[index])
                }
                Instruction::Function(function, a) => {
                    let a = Reader::new(simd, cells, width, a, scalars);
                    match function {
                        Function::Abs => each!(|a| a.abs()),
                        Function::Exp => each!(|a| quick_exp(a)),
                        Function::Ln => each!(|a| Ln.eval(a)),
                        _ => {
                            each!(|a| a);
                            apply_in_place(function, &mut registers[target * padded..][..length]);
                        }
                    }
                }
                Instruction::Operator(operator, a, b) => {
                    let is_square = a == b;
                    let a = Reader::new(simd, cells, width, a, scalars);
                    let b = Reader::new(simd, cells, width, b, scalars);
                    match operator {
                        Operator::Add => each!(|a, b| a + b),
                        Operator::Multiply if is_square => each!(|a| a * a),
                        Operator::Multiply => each!(|a, b| a * b),
                        Operator::MultiplyOrZero => each!(|a, b| multiply_or_zero(a, b)),
                        Operator::Divide => each!(|a, b| a / b),
                        Operator::Power if !has_negative(&a) => {
                            each!(|a, b| quick_exp(multiply_or_zero(Ln.eval(a), b)))
                        }
                        Operator::Voigt => {
                            let damping = b.first(0);
                            each!(|a| faddeeva::real_part(a, damping))
                        }
                        Operator::VoigtByOffset | Operator::VoigtByDamping => {
                            let damping = b.first(0);
                            let part = if operator == Operator::VoigtByOffset { 1 } else { 2 };
                            each!(|a| faddeeva::real_part_and_gradient(a, damping)[part])
                        }
                        _ => each!(|a, b| lane_by_lane(operator, a, b)),
                    }
                }
                Instruction::Output(column, a) => {
                    let a = Reader::new(simd, cells, width, a, scalars);
                    let (sums, rest) =
                        S::as_mut_simd_f64s(&mut columns[column * stride..][..length]);
                    for (index, sum) in sums.iter_mut().enumerate() {
                        *sum = simd.add_f64s(*sum, a.get(index).values);
                    }
                    if !rest.is_empty() {
                        let sum =
                            simd.add_f64s(simd.partial_load_f64s(rest), a.get(sums.len()).values);
                        simd.partial_store_f64s(rest, sum);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn multiply_or_zero<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    (a * b).replace_where(a.equals(0.0), 0.0).replace_where(b.equals(0.0), 0.0)
}

#[inline(always)]
fn has_negative<S: Simd>(operand: &Reader<S>) -> bool {
    let mut found = Lanes { simd: operand.simd, values: operand.simd.splat_f64s(0.0) };
    for index in 0..operand.values.len() {
        found = found.replace_where(operand.get(index).less_than(0.0), 1.0);
    }
    operand.simd.reduce_sum_f64s(found.values) > 0.0
}

#[inline(always)]
fn lane_by_lane<S: Simd>(operator: Operator, a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    let mut pair = [a.values, b.values];
    let (left, right) = cast_slice_mut::<_, f64>(&mut pair).split_at_mut(S::F64_LANES);
    for index in 0..S::F64_LANES {
        left[index] = operator.apply(left[index], right[index]);
    }
    Lanes { simd: a.simd, values: pair[0] }
}

fn apply_in_place(function: Function, values: &mut [f64]) {
    match function {
        Function::Sin => super::trigonometric::sin(values),
        Function::Cos => super::trigonometric::cos(values),
        Function::Sqrt => values.iter_mut().for_each(|value| *value = value.sqrt()),
        _ => values.iter_mut().for_each(|value| *value = function.apply(*value)),
    }
}
