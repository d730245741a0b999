//! Implements `Analysis` for the built-in likelihoods.

use ndarray::Array1;

use super::Analysis;
use super::analysis::AsProfile;
use crate::data::{
    CurveFit, ImageFit, ImageProfile, MultiFit, MultiProfile, Observed, Profile, Residuals,
};
use crate::error::Result;
use crate::store::Output;

impl<P: Profile> Analysis<P> for CurveFit {
    fn log_likelihood(&self, profile: &P) -> f64 {
        self.log_likelihood_of(profile)
    }

    fn log_likelihood_with_gradient(&self, profile: &P, gradient: &mut P) -> Option<f64> {
        self.gradient_of(profile, &mut |points, weights, variance_weight| {
            profile.add_gradient_at(points, weights, variance_weight, gradient)
        })
    }

    fn check(&self, profile: &P) -> Result<()> {
        self.check_profile(profile)
    }

    fn residuals(&self, profile: &P) -> Option<Residuals> {
        Some(self.residuals_of(profile))
    }

    fn pointwise_log_likelihoods(&self, profile: &P) -> Option<Array1<f64>> {
        Some(self.pointwise_of(profile))
    }

    fn simulate(&self, profile: &P, seed: u64) -> Option<Array1<f64>> {
        Some(self.simulate_of(profile, seed))
    }

    fn observed(&self) -> Option<Observed> {
        Some(self.observed_data())
    }

    fn visualize(&self, profile: &P, output: &mut Output) -> Result<()> {
        output.save_default_figure("fit", &|| self.plot_fit(profile));
        Ok(())
    }

    fn as_curve_fit(&self) -> Option<(&CurveFit, AsProfile<P>)> {
        Some((self, |profile| profile))
    }
}

impl<P: ImageProfile> Analysis<P> for ImageFit {
    fn log_likelihood(&self, profile: &P) -> f64 {
        self.log_likelihood_of(profile)
    }

    fn log_likelihood_with_gradient(&self, profile: &P, gradient: &mut P) -> Option<f64> {
        self.gradient_of(profile, &mut |x, y, weights, variance_weight| {
            profile.add_row_gradient(x, y, weights, variance_weight, gradient)
        })
    }

    fn check(&self, profile: &P) -> Result<()> {
        self.check_profile(profile)
    }

    fn residuals(&self, profile: &P) -> Option<Residuals> {
        Some(self.residuals_of(profile))
    }

    fn pointwise_log_likelihoods(&self, profile: &P) -> Option<Array1<f64>> {
        Some(self.pointwise_of(profile))
    }

    fn simulate(&self, profile: &P, seed: u64) -> Option<Array1<f64>> {
        Some(self.simulate_of(profile, seed))
    }

    fn observed(&self) -> Option<Observed> {
        Some(self.observed_data())
    }

    fn visualize(&self, profile: &P, output: &mut Output) -> Result<()> {
        output.save_default_figure("fit", &|| self.plot_fit(profile));
        Ok(())
    }
}

impl<P: MultiProfile> Analysis<P> for MultiFit {
    fn log_likelihood(&self, profile: &P) -> f64 {
        self.log_likelihood_of(profile)
    }

    fn check(&self, profile: &P) -> Result<()> {
        self.check_profile(profile)
    }

    fn residuals(&self, profile: &P) -> Option<Residuals> {
        self.residuals_of(profile)
    }

    fn pointwise_log_likelihoods(&self, profile: &P) -> Option<Array1<f64>> {
        Some(self.pointwise_of(profile))
    }

    fn simulate(&self, profile: &P, seed: u64) -> Option<Array1<f64>> {
        Some(self.simulate_of(profile, seed))
    }

    fn observed(&self) -> Option<Observed> {
        Some(self.observed_data())
    }

    fn visualize(&self, profile: &P, output: &mut Output) -> Result<()> {
        save_outputs(self, profile, output);
        Ok(())
    }
}

fn save_outputs(analysis: &MultiFit, profile: &dyn MultiProfile, output: &mut Output) {
    for (name, ..) in analysis.each(profile) {
        output.save_default_figure(&format!("fit_{name}"), &|| analysis.plot_fit(profile, name));
    }
}
