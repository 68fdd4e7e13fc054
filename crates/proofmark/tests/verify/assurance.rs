//! Contracts that say nothing are refused or warned of.
