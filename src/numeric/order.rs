//! Sorting, and extremes of numbers. A sort is compiled again for every type and closure, so all
//! share these.

use std::cmp::Ordering;

/// An argsort: the indices of the values in increasing order, by `f64::total_cmp`. Equal values
/// keep their order.
pub(crate) fn argsort(values: &[f64]) -> Vec<usize> {
    if values.is_sorted_by(|a, b| a < b) {
        return (0..values.len()).collect();
    }
    // Each value's position replaces its lowest bits, so that plain integers are sorted. By
    // benches/sort.rs that is 1.5 to 2 times as fast as the better of the two usual ways.
    let mask = values.len().next_power_of_two() as i64 - 1;
    let key = |(position, value): (usize, &f64)| {
        let bits = value.to_bits() as i64;
        (if bits < 0 { bits ^ i64::MAX } else { bits }) & !mask | position as i64
    };
    let mut keys: Vec<i64> = values.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    let position = |key: &i64| (key & mask) as usize;
    // Only values that differ in those bits alone are still out of order.
    for close in keys.chunk_by_mut(|a, b| (a ^ b) & !mask == 0) {
        close.sort_by(|a, b| values[position(a)].total_cmp(&values[position(b)]));
    }
    keys.iter().map(position).collect()
}

/// A stable sort by an increasing numeric key. Negate the key for a decreasing order.
pub(crate) fn sort_by_number<T>(items: &mut [T], number: impl FnMut(&T) -> f64) {
    let numbers: Vec<f64> = items.iter().map(number).collect();
    permute(argsort(&numbers), &mut |a, b| items.swap(a, b));
}

/// A stable sort of anything, for where its speed does not matter.
pub(crate) fn sort_with<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let order = argsort_with(items.len(), &|a, b| compare(&items[a], &items[b]));
    permute(order, &mut |a, b| items.swap(a, b));
}

fn argsort_with(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&a, &b| compare(a, b));
    order
}

/// Moves the item at index `order[i]` to index `i`, for every `i`.
fn permute(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut order[place], place);
            if source == start {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

/// The middle value by `f64::total_cmp`, or the higher of the middle two. `None` if there is none.
pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The least and the greatest of the values that are not NaN, if there are any.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let (mut least, mut greatest) = (f64::INFINITY, f64::NEG_INFINITY);
    for value in values {
        (least, greatest) = (least.min(value), greatest.max(value));
    }
    (least <= greatest).then_some((least, greatest))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Any number, or one of a few that tie or differ in their last bits alone.
    fn number() -> impl Strategy<Value = f64> {
        let close = (0..9u64, any::<bool>()).prop_map(|(steps, is_negative)| {
            f64::from_bits(1f64.to_bits() + steps) * if is_negative { -1.0 } else { 1.0 }
        });
        prop_oneof![proptest::num::f64::ANY, close]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_is_a_stable_sort(values in proptest::collection::vec(number(), 0..80)) {
            let mut expected: Vec<usize> = (0..values.len()).collect();
            let (mut sorted, mut compared) = (expected.clone(), expected.clone());
            expected.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
            sort_by_number(&mut sorted, |&position| values[position]);
            sort_with(&mut compared, |&a, &b| values[a].total_cmp(&values[b]));
            prop_assert_eq!(&argsort(&values), &expected);
            prop_assert_eq!(&sorted, &expected);
            prop_assert_eq!(&compared, &expected);
        }
    }

    #[test]
    fn an_extent_passes_over_nan() {
        assert_eq!(extent([2.0, f64::NAN, -1.0]), Some((-1.0, 2.0)));
        assert_eq!([extent([]), extent([f64::NAN])], [None; 2]);
    }
}
