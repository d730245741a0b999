//! Implements `Analysis` for the built-in likelihoods.

use super::Analysis;
use crate::data::{CurveFit, ImageFit, ImageProfile, Profile, Residuals};
use crate::error::Result;
use crate::store::Output;

impl<P: Profile> Analysis<P> for CurveFit {
    fn log_likelihood(&self, profile: &P) -> f64 {
        self.log_likelihood_of(profile)
    }

    fn check(&self, profile: &P) -> Result<()> {
        self.check_profile(profile)
    }

    fn residuals(&self, profile: &P) -> Option<Residuals> {
        Some(self.residuals_of(profile))
    }

    fn visualize(&self, profile: &P, output: &mut Output) -> Result<()> {
        output.save_default_figure("fit", &|| self.plot_fit(profile));
        Ok(())
    }
}

impl<P: ImageProfile> Analysis<P> for ImageFit {
    fn log_likelihood(&self, profile: &P) -> f64 {
        self.log_likelihood_of(profile)
    }

    fn check(&self, profile: &P) -> Result<()> {
        self.check_profile(profile)
    }

    fn residuals(&self, profile: &P) -> Option<Residuals> {
        Some(self.residuals_of(profile))
    }

    fn visualize(&self, profile: &P, output: &mut Output) -> Result<()> {
        output.save_default_figure("fit", &|| self.plot_fit(profile));
        Ok(())
    }
}
