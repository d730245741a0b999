//! Fits built from fits: many datasets, chaining, grids and hierarchies.
