//! Diagrams of models.

use crate::model::Model;
use crate::plot::diagram::{Diagram, ModelGraph};
use crate::plot::figure::{Figure, FigureContent};

impl<T> Model<T> {
    /// A diagram of what is free, fixed, tied to what and drawn from what. The members of a list that
    /// are alike are drawn once, on a plate.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// let mut model = Model::<[Gaussian; 50]>::new();
    /// model.add_parameter("width", Prior::uniform(0.0, 5.0))?;
    /// model.set("*.sigma", DependentPrior::half_normal(param("width")))?;
    /// assert!(model.diagram().to_svg()?.contains("50 members"));
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn diagram(&self) -> Figure {
        Figure::diagram(&ModelGraph::of_model(&self.untyped()))
    }
}

impl Figure {
    pub(crate) fn diagram(graph: &ModelGraph) -> Self {
        Self::from_content(Diagram::new(graph).map(FigureContent::Diagram))
    }
}
