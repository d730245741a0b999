//! Places the slots of each row from left to right, near those that they are linked to.

use itertools::Itertools;

use super::rows::Rows;
use crate::numeric::order::{sort_by_number, sort_with};

/// Between two slots of a row, between a lane's edge and its slots, and between two lanes.
const GAP: f64 = 11.0;
/// Each pass goes down the rows and up again. The small graphs of a diagram settle in a few.
const PASSES: usize = 8;

pub(super) struct Columns {
    /// The middle of each slot.
    pub centres: Vec<f64>,
    /// The left and right edges of each lane.
    pub lanes: Vec<[f64; 2]>,
    pub width: f64,
}

impl Columns {
    /// `widths` are those of the slots, and `captions` those of the lanes' captions.
    pub fn new(rows: &Rows, widths: &[f64], captions: &[f64]) -> Self {
        let slots = || rows.slots.iter().enumerate();
        let groups = slots().map(|(index, slot)| ((slot.row, slot.lane), index)).into_group_map();
        let mut groups = Vec::from_iter(groups);
        sort_with(&mut groups, Ord::cmp);
        let widest = |lane: Option<usize>| {
            let own = groups.iter().filter(|((_, own), _)| *own == lane);
            let width =
                |slots: &[usize]| slots.iter().map(|at| widths[*at] + GAP).sum::<f64>() + GAP;
            own.map(|(_, slots)| width(slots)).fold(0.0, f64::max)
        };
        let caption = |lane: usize| captions.get(lane).map_or(0.0, |width| width + GAP);
        let lane_widths = (0..rows.lanes).map(|lane| widest(Some(lane)).max(caption(lane)));
        let lane_widths = lane_widths.collect_vec();
        let all_lanes = lane_widths.iter().map(|width| width + GAP).sum::<f64>() - GAP;
        let width = widest(None).max(all_lanes);
        let lanes = lane_widths.iter().scan((width - all_lanes) / 2.0, |left, width| {
            let start = std::mem::replace(left, *left + width + GAP);
            Some([start, start + width])
        });
        let lanes = lanes.collect_vec();
        let edges = |lane: Option<usize>| lane.map_or([0.0, width], |lane| lanes[lane]);

        let middle = |[left, right]: [f64; 2]| left.midpoint(right);
        let mut centres = slots().map(|(_, slot)| middle(edges(slot.lane))).collect_vec();
        let mut neighbours = vec![Vec::new(); centres.len()];
        for &(from, to) in &rows.links {
            neighbours[from].push(to);
            neighbours[to].push(from);
        }
        for _ in 0..2 * PASSES {
            for ((_, lane), slots) in &mut groups {
                let wanted = |slot: &usize| match &neighbours[*slot][..] {
                    [] => middle(edges(*lane)),
                    others => {
                        others.iter().map(|at| centres[*at]).sum::<f64>() / others.len() as f64
                    }
                };
                // Rounded, so that slots with the same neighbours stay in the model's order.
                sort_by_number(slots, |slot| wanted(slot).round());
                let row = slots.iter().map(|slot| (wanted(slot), widths[*slot])).collect_vec();
                slots.iter().zip(spread(&row, edges(*lane))).for_each(|(at, x)| centres[*at] = x);
            }
            groups.reverse();
        }
        Self { centres, lanes, width }
    }
}

/// The centres nearest to those wanted at which boxes of these widths keep their order, their gaps
/// and the edges. This is isotonic regression, by pooling adjacent violators.
fn spread(row: &[(f64, f64)], [left, right]: [f64; 2]) -> Vec<f64> {
    // Where each would be if the row were packed against 0.
    let (mut packed, mut end) = (Vec::new(), GAP);
    // The sum of the wanted shifts from there, and the number of boxes, of each block.
    let mut blocks: Vec<(f64, usize)> = Vec::new();
    let mean = |(sum, count): (f64, usize)| sum / count as f64;
    for (wanted, width) in row {
        packed.push(end + width / 2.0);
        let mut block = (wanted - (end + width / 2.0), 1);
        while let Some(last) = blocks.pop_if(|last| mean(*last) > mean(block)) {
            block = (block.0 + last.0, block.1 + last.1);
        }
        blocks.push(block);
        end += width + GAP;
    }
    let shift = |block| std::iter::repeat_n(mean(block).min(right - end).max(left), block.1);
    blocks.into_iter().flat_map(shift).zip(packed).map(|(shift, centre)| shift + centre).collect()
}
