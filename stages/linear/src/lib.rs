//! Internal to Sinew: orderings, factors, substitution and Schur complements.
