//! Figures, drawn with plotters on any back end.
