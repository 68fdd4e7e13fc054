//! Finds the functions that change their arguments on the stack, before any caller is proved.
//!
//! One that keeps them gets the stronger contract, on which its callers may count. Only an attempt at that proof tells.

use proofmark_language::Diagnostic;

use crate::Job;
use crate::graph::Graph;
use crate::program::Program;
use crate::{function, schedule};

/// Sets `changes_arguments` where it is needed. An error means that the input is unusable.
pub(crate) fn find_changed(program: &mut Program, job: &Job) -> Result<(), Vec<Diagnostic>> {
    let is_open = |program: &Program, index: usize| {
        let function = &program.functions[index];
        function.has_stack_arguments(program) && !function.owns_arguments(program.machine)
    };
    if !(0..program.functions.len()).any(|index| is_open(program, index)) {
        return Ok(());
    }
    let graph = Graph::new(program).map_err(|error| vec![error])?;
    for group in schedule::groups(program, &graph, job)? {
        // What one member of a cycle changes, those that pass their own arguments on to it change too.
        while let Some(&index) =
            group.iter().find(|&&index| is_open(program, index) && !function::holds(program, &graph, (&group, index)))
        {
            program.functions[index].changes_arguments = true;
        }
    }
    Ok(())
}
