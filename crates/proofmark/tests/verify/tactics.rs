//! Tactics and binders, as users write them.
