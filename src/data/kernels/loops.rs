//! The SIMD loops that apply a formula to slices of any length.

use pulp::{Simd, WithSimd};

use super::lanes::Lanes;

/// A function of one number.
pub(super) trait Formula: Copy {
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S>;
}

/// One data point's term in a sum.
pub(super) trait SumTerm: Copy {
    fn eval<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S>;
}

/// Several functions of one number.
pub(super) trait Terms<const N: usize>: Copy {
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; N];
}

/// Replaces each value by the formula's.
pub(super) struct Replace<'a, F>(pub F, pub &'a mut [f64]);

impl<F: Formula> WithSimd for Replace<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(formula, values) = self;
        let (registers, rest) = S::as_mut_simd_f64s(values);
        for values in registers {
            *values = formula.eval(Lanes { simd, values: *values }).values;
        }
        if !rest.is_empty() {
            let values = simd.partial_load_f64s(rest);
            simd.partial_store_f64s(rest, formula.eval(Lanes { simd, values }).values);
        }
    }
}

/// Adds the formula's value at each `x` to `out`.
pub(super) struct Accumulate<'a, F> {
    pub formula: F,
    pub x: &'a [f64],
    pub out: &'a mut [f64],
}

impl<F: Formula> WithSimd for Accumulate<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { formula, x, out } = self;
        assert!(x.len() == out.len(), "x and out must have the same length");
        let (x, x_rest) = S::as_simd_f64s(x);
        let (out, out_rest) = S::as_mut_simd_f64s(out);
        for (&values, out) in x.iter().zip(out) {
            *out = simd.add_f64s(*out, formula.eval(Lanes { simd, values }).values);
        }
        if !x_rest.is_empty() {
            let added = formula.eval(Lanes { simd, values: simd.partial_load_f64s(x_rest) });
            let sum = simd.add_f64s(simd.partial_load_f64s(out_rest), added.values);
            simd.partial_store_f64s(out_rest, sum);
        }
    }
}

/// Sums a term over the data points.
pub(super) struct Sum<'a, T> {
    pub term: T,
    pub data: &'a [f64],
    pub model: &'a [f64],
    pub noise: &'a [f64],
}

impl<T: SumTerm> WithSimd for Sum<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { term, data, model, noise } = self;
        assert!(
            data.len() == model.len() && data.len() == noise.len(),
            "data, model and noise must have the same length"
        );
        let lanes = |values| Lanes { simd, values };
        let (data, data_rest) = S::as_simd_f64s(data);
        let (model, model_rest) = S::as_simd_f64s(model);
        let (noise, noise_rest) = S::as_simd_f64s(noise);
        let zero = simd.splat_f64s(0.0);
        // Two accumulators alternate, so that an addition need not wait for the one before it.
        let (mut total, mut other) = (lanes(zero), lanes(zero));
        for ((&data, &model), &noise) in data.iter().zip(model).zip(noise) {
            (total, other) = (other, total + term.eval(lanes(data), lanes(model), lanes(noise)));
        }
        if !data_rest.is_empty() {
            let last = term.eval(
                lanes(simd.partial_load_f64s(data_rest)),
                lanes(simd.partial_load_f64s(model_rest)),
                lanes(simd.partial_load_f64s(noise_rest)),
            );
            let filled = simd.mask_between_m64s(0, data_rest.len() as u64).mask();
            total = total + lanes(zero).replace_where(filled, last);
        }
        simd.reduce_sum_f64s((total + other).values)
    }
}

/// Sums each term times the weight. A point of weight 0 adds nothing, even if a term is not finite.
pub(super) struct WeightedSums<'a, T, const N: usize> {
    pub terms: T,
    pub x: &'a [f64],
    pub weights: &'a [f64],
}

impl<T: Terms<N>, const N: usize> WithSimd for WeightedSums<'_, T, N> {
    type Output = [f64; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; N] {
        let Self { terms, x, weights } = self;
        assert!(x.len() == weights.len(), "x and weights must have the same length");
        let (x, x_rest) = S::as_simd_f64s(x);
        let (weights, weights_rest) = S::as_simd_f64s(weights);
        let mut sums = [Lanes { simd, values: simd.splat_f64s(0.0) }; N];
        for (&values, &weight) in x.iter().zip(weights) {
            add_weighted(&mut sums, terms.eval(Lanes { simd, values }), weight);
        }
        if !x_rest.is_empty() {
            let last = terms.eval(Lanes { simd, values: simd.partial_load_f64s(x_rest) });
            add_weighted(&mut sums, last, simd.partial_load_f64s(weights_rest));
        }
        let mut totals = [0.0; N];
        for index in 0..N {
            totals[index] = simd.reduce_sum_f64s(sums[index].values);
        }
        totals
    }
}

#[inline(always)]
fn add_weighted<S: Simd, const N: usize>(
    sums: &mut [Lanes<S>; N],
    terms: [Lanes<S>; N],
    weight: S::f64s,
) {
    let weight = Lanes { simd: sums[0].simd, values: weight };
    let is_unused = weight.equals(0.0);
    for index in 0..N {
        sums[index] = terms[index].replace_where(is_unused, 0.0).mul_add(weight, sums[index]);
    }
}
