//! `proofmark run` tests an emulator before it trusts it.
