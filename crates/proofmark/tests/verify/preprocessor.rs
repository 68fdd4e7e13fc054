//! Files for the C preprocessor take the branches that a compiler takes.
