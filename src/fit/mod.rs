//! The analysis, and the one driver that runs every search.
