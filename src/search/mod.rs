//! The algorithms: serialisable states that ask for likelihoods and are told them.
