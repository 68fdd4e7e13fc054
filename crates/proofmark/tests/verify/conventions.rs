//! Conventions and ISA strings are read rightly, or refused by name.
