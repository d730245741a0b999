//! Gives each node a row and a lane, and each long arrow a way between the boxes.
//!
//! What lies outside the plates and depends on none takes the top rows, across the whole width.
//! Below it are the lanes, side by side: one for each plate, and one for whatever is left.

use std::collections::HashMap;

use itertools::Itertools;

use super::fold::Diagram;
use super::graph::VariableKind;

/// The most boxes in one row of a lane.
const ROW_LENGTH: usize = 5;

/// A place in a row, for a node or for an arrow that passes through.
pub(super) struct Slot {
    pub row: usize,
    /// `None` in the top rows.
    pub lane: Option<usize>,
}

pub(super) struct Rows {
    /// The first are the nodes', in order.
    pub slots: Vec<Slot>,
    /// From a slot to one in the next row.
    pub links: Vec<(usize, usize)>,
    pub count: usize,
    pub lanes: usize,
}

impl Rows {
    pub fn new(diagram: &Diagram) -> Self {
        let (mut slots, mut links) = (node_slots(diagram), Vec::new());
        let top_rows =
            slots.iter().filter(|slot| slot.lane.is_none()).map(|slot| slot.row + 1).max();
        // The arrows from one node share a slot in each row and lane that they pass.
        let mut passing = HashMap::new();
        for (child, node) in diagram.nodes.iter().enumerate() {
            for &parent in &node.parents {
                let mut from = parent;
                for row in slots[parent].row + 1..slots[child].row {
                    let lane = slots[child].lane.filter(|_| Some(row) >= top_rows);
                    let to = *passing.entry((parent, row, lane)).or_insert_with(|| {
                        slots.push(Slot { row, lane });
                        links.push((from, slots.len() - 1));
                        slots.len() - 1
                    });
                    from = to;
                }
                links.push((from, child));
            }
        }
        let count = slots.iter().map(|slot| slot.row + 1).max().unwrap_or(0);
        let lanes = slots.iter().filter_map(|slot| Some(slot.lane? + 1)).max().unwrap_or(0);
        Self { slots, links, count, lanes }
    }
}

fn node_slots(diagram: &Diagram) -> Vec<Slot> {
    let nodes = &diagram.nodes;
    let mut slots: Vec<Slot> = Vec::new();
    for node in nodes {
        let follows_plate = node.parents.iter().any(|parent| slots[*parent].lane.is_some());
        let lane = node.plate.or(follows_plate.then_some(diagram.plates.len()));
        slots.push(Slot { row: usize::MAX, lane });
    }
    let has_room = |slots: &[Slot], row: usize, lane: Option<usize>| {
        slots.iter().filter(|slot| (slot.row, slot.lane) == (row, lane)).count() < ROW_LENGTH
    };
    let mut first_row = 0;
    for is_top in [true, false] {
        let section =
            (0..nodes.len()).filter(|at| slots[*at].lane.is_none() == is_top).collect_vec();
        // Each goes as high as its parents allow.
        for &index in &section {
            let below_parents = nodes[index].parents.iter().map(|parent| slots[*parent].row + 1);
            let mut rows = below_parents.fold(first_row, usize::max)..;
            let row = rows.find(|row| has_room(&slots, *row, slots[index].lane));
            slots[index].row = row.expect("the rows have no end");
        }
        // Then each sinks towards its children, to shorten the arrows, and data sink to the foot.
        let end = section.iter().map(|index| slots[*index].row + 1).fold(first_row, usize::max);
        for &index in section.iter().rev() {
            let children = nodes.iter().positions(|node| node.parents.contains(&index));
            let foot = (nodes[index].kind == VariableKind::Data).then_some(end);
            let Some(limit) = children.map(|child| slots[child].row.min(end)).min().or(foot) else {
                continue;
            };
            let mut lower = (slots[index].row + 1..limit).rev();
            if let Some(row) = lower.find(|row| has_room(&slots, *row, slots[index].lane)) {
                slots[index].row = row;
            }
        }
        first_row = end;
    }
    slots
}
