//! Input that is too large is refused, and quickly.
