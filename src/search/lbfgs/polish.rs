//! Refines the best L-BFGS run to a tight tolerance.

use serde::{Deserialize, Serialize};

use super::cma_es::CmaEs;
use crate::numeric::random::Rng;
use crate::search::optimise::{
    EvaluatedPoint, LbfgsRun, OptimiserAxis, StoppingCriteria, Termination,
};

#[derive(Serialize, Deserialize)]
pub(crate) struct Polish {
    run: LbfgsRun,
    /// Takes over if the L-BFGS run is blocked.
    cma_es: Option<CmaEs>,
}

impl Polish {
    /// Continues from `point` with the curvature information of `run`, which ended close by.
    pub fn new(run: LbfgsRun, point: EvaluatedPoint, max_iterations: usize) -> Self {
        let criteria = StoppingCriteria {
            tolerance: 1e-11,
            max_stalled_steps: point.position.len() + 2,
            max_iterations,
        };
        Self { run: run.resumed(point, criteria), cma_es: None }
    }

    pub fn run(&self) -> &LbfgsRun {
        &self.run
    }

    pub fn point(&self) -> &EvaluatedPoint {
        self.cma_es.as_ref().map_or(&self.run.point, |cma_es| &cma_es.point)
    }

    pub fn is_done(&self) -> bool {
        self.cma_es.as_ref().map_or(self.run.termination.is_some(), CmaEs::is_done)
    }

    pub fn has_converged(&self) -> bool {
        self.cma_es
            .as_ref()
            .map_or(self.run.termination == Some(Termination::Converged), CmaEs::has_converged)
    }

    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        match &self.cma_es {
            Some(cma_es) => cma_es.ask(axes, positions),
            None => self.run.ask(axes, positions),
        }
    }

    pub fn wants_gradient(&self) -> bool {
        self.cma_es.is_none() && self.run.wants_gradient()
    }

    pub fn tell(
        &mut self,
        axes: &[OptimiserAxis],
        values: &[f64],
        gradient: Option<Vec<f64>>,
        rng: &mut Rng,
    ) {
        if let Some(cma_es) = &mut self.cma_es {
            return cma_es.tell(axes, values[0]);
        }
        self.run.tell(axes, values, gradient);
        if self.run.termination == Some(Termination::Blocked) {
            let (point, derivatives) = (self.run.point.clone(), self.run.derivatives());
            self.cma_es = Some(CmaEs::new(axes, point, derivatives, Rng::new(rng.seed())));
        }
    }
}
