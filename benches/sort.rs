//! Times the library's argsort against the two usual ways to write one.

#[path = "../src/numeric/order.rs"]
#[allow(dead_code, unused_imports)]
mod order;

use std::hint::black_box;
use std::time::Instant;

use autofit::algorithm::Rng;

fn by_index(values: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

fn by_pairs(values: &[f64]) -> Vec<usize> {
    let mut pairs = Vec::from_iter(values.iter().copied().zip(0..));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs.into_iter().map(|(_, index)| index).collect()
}

fn main() {
    println!("| values | ours, ns each | by index | by pairs |\n|--:|--:|--:|--:|");
    for count in [500, 10_000, 1_000_000] {
        let fastest = |sort: fn(&[f64]) -> Vec<usize>| {
            let time = |seed| {
                let mut rng = Rng::new(seed);
                let values = Vec::from_iter((0..count).map(|_| rng.normal()));
                let began = Instant::now();
                black_box(sort(&values));
                began.elapsed().as_secs_f64() * 1e9 / count as f64
            };
            (0..4_000_000 / count).map(time).fold(f64::INFINITY, f64::min)
        };
        let [ours, indices, pairs] = [order::argsort, by_index, by_pairs].map(fastest);
        println!("| {count} | {ours:.0} | {indices:.0} | {pairs:.0} |");
    }
}
