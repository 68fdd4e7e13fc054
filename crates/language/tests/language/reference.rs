//! The examples of the language reference are all proved.

use crate::{certificate, load, rendered};

#[test]
fn every_example_is_proved() {
    let page = concat!(include_str!("../../../../docs/language.md"), include_str!("../../../../docs/tactics.md"));
    let examples: Vec<&str> = page.split("```pmk\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() >= 5);
    for example in examples {
        let loader = load(example);
        assert_eq!(rendered(&loader), "");
        certificate(&loader);
    }
}
