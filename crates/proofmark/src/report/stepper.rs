//! A failing run, as data and controls for `page.js`.

use proofmark_verifier::{FailingRun, Instruction, RunStep, Transfer, Window};
use serde_json::{Value, json};

use super::html::{Painter, Text, assembly, key};

/// Numbers are strings, since those of a script have only 53 bits.
pub fn stepper(run: &FailingRun, painter: &Painter<'_>) -> String {
    let instruction = |instruction: &Instruction| {
        let source = instruction.line.map(|span| {
            let place = painter.sources.locate(span);
            format!("{}:{}", place.file, place.line)
        });
        json!({"at": key(instruction), "label": instruction.label, "text": assembly(instruction), "source": source})
    };
    let region = |Window { name, address, element_size, is_signed, bytes }: &Window| json!({"name": name, "address": address.to_string(), "size": element_size, "signed": is_signed, "bytes": bytes});
    let transfer = |Transfer { writes, address, bytes }: &Transfer| json!([writes, address.to_string(), bytes]);
    let step = |RunStep { instruction, sets, transfers }: &RunStep| {
        let sets = sets.as_ref().map(|(register, value)| (register, value.to_string()));
        json!([instruction, sets, transfers.iter().map(transfer).collect::<Value>()])
    };
    let data = json!({
        "registers": run.registers.iter().map(|(name, value)| json!([name, value.to_string()])).collect::<Value>(),
        "regions": run.regions.iter().map(region).collect::<Value>(),
        "instructions": run.instructions.iter().map(instruction).collect::<Value>(),
        "steps": run.steps.iter().map(step).collect::<Value>(),
    });
    let (data, last) = (data.to_string(), run.steps.len());
    format!(
        r#"<h3>The failing run</h3>
<div class="stepper" data-run="{}">
<div class="controls"><button data-move="-Infinity">Entry</button><button data-move="-1">Back</button><button data-move="1">Step</button><button data-move="Infinity">Failure</button>
<input type="range" min="0" max="{last}" value="{last}" aria-label="instructions that have run"><output></output></div>
<p class="event" aria-live="polite"></p><div class="state"></div>
<noscript><p class="note">To step through the run, allow scripts.</p></noscript></div>
"#,
        Text(
            &data
                .chars()
                .map(|c| if super::html::is_hidden(c) { char::REPLACEMENT_CHARACTER } else { c })
                .collect::<String>()
        )
    )
}
