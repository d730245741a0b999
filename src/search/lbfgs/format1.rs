//! Reads a checkpoint of format 1. Its best point becomes the first start of a new search, since
//! it does not say which of its starts were independent.
//!
//! Fields are saved by position, so tuples stand for the types of that format.

#![allow(dead_code, reason = "most fields are read only to get past them")]

use serde::Deserialize;

use crate::numeric::random::Rng;
use crate::search::optimise::Spot;

type Numbers = Vec<f64>;
type Point = (Numbers, f64);
type Slope = (Numbers, Numbers, bool, Numbers);
type Line = (Numbers, [f64; 3], usize, bool, Option<Point>);
type Patience = (f64, usize, usize);
type Memory = Vec<[Numbers; 2]>;
type Climb =
    (Point, Option<u32>, Patience, Slope, Memory, Option<Line>, Option<Numbers>, [usize; 3]);
type Crawl = (Point, Vec<Numbers>, f64, [Numbers; 3], [f64; 2], [usize; 2], Rng);
type Directions = Vec<(usize, Numbers, f64)>;
type Curvature = ([Numbers; 2], Directions, Numbers, (Numbers, Directions), [usize; 2], bool);
type Laplace = (Point, Curvature, usize, Vec<(Numbers, f64, f64)>, [Numbers; 2]);
type Scouts = (Vec<(Lane, usize)>, usize, bool, [u64; 2], Rng);

#[derive(Deserialize)]
enum Lane {
    Drawing([usize; 2], Vec<(usize, f64)>, bool),
    Climbing(Box<Climb>),
}

#[derive(Deserialize)]
enum Stage {
    Starting(Numbers),
    ForbiddenStart(Numbers),
    Scouting,
    Polishing(u32, Box<(Climb, Option<Crawl>)>),
    Surveying(Box<Laplace>),
}

#[derive(Deserialize)]
pub(super) struct Format1 {
    stage: Stage,
    ascents: (Scouts, Vec<Point>, Option<Climb>),
    best_position: Option<Point>,
    most_probable: Option<Point>,
    pub has_flat_prior: bool,
    polish: (bool, usize),
    pub rng: Rng,
    relay: ([Numbers; 2], usize),
    pub best: Option<Spot>,
    planned_starts: usize,
    pub batches: u64,
}

impl Format1 {
    /// The position to go on from.
    pub fn start(&self) -> Option<Numbers> {
        match &self.stage {
            Stage::Starting(position) | Stage::ForbiddenStart(position) => Some(position.clone()),
            _ => self.best_position.as_ref().map(|(position, _)| position.clone()),
        }
    }
}
