//! Products, powers and bit operations.

use proofmark_logic::Result;

use crate::egraph::Node;
use crate::search::Solver;

impl Solver<'_> {
    pub fn characterize(&mut self, _node: Node) -> Result<()> {
        Ok(())
    }

    pub fn refine_operators(&mut self) -> Result<()> {
        Ok(())
    }
}
