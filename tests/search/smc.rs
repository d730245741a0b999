//! What is particular to `Smc`: its evidence, and its batches.

use autofit::prelude::*;

use crate::calibration;
use crate::cases::assert_right;
use crate::harness::hierarchy::hierarchy;
use crate::harness::problems;
use crate::pitfalls::assert_refused;

#[test]
fn the_evidence_of_a_hierarchy_of_100_is_right() {
    assert_right(&hierarchy(100), &Smc::new(), 1);
}

#[test]
fn the_error_of_the_evidence_is_its_scatter() {
    calibration::assert_right(&Smc::new(), problems::correlated_4(), 20);
    calibration::assert_right(&Smc::new(), problems::shells(), 5);
}

#[test]
fn too_few_particles_or_too_many_are_refused() {
    assert_refused([
        (Smc::new().particles(3), "particles"),
        (Smc::new().particles(usize::MAX), "particles"),
    ]);
}
