//! One host, proved once, takes the filters of two producers by the digest of its interface.

use crate::support::{PROOFMARK, Scratch, check};

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("../../examples/plugins/{name}")).unwrap()
}

/// A folder with the examples, and the digest of the interface.
fn published(folder: &str) -> (Scratch, String) {
    let scratch = Scratch::new(folder);
    ["filter.pmk", "host.s", "web.s", "dns.c"].into_iter().for_each(|name| scratch.write(name, example(name)));
    let digest = check(&scratch.certify(&example("keep_all.s"), "rv64im")).unwrap().digest;
    (scratch, digest)
}

fn packet(protocol: u8, port: u8) -> Vec<u8> {
    let mut bytes = vec![0; 28];
    (bytes[0], bytes[9], bytes[23]) = (0x45, protocol, port);
    bytes
}

#[test]
fn one_host_runs_the_filters_of_two_producers() {
    let (scratch, digest) = published("plugins");
    scratch.run(PROOFMARK, "verify host.s -o host.o");
    for (source, kept) in [("web.s", packet(6, 80)), ("dns.c", packet(17, 53))] {
        scratch.run(PROOFMARK, &format!("verify {source} -o plugin.o"));
        assert_eq!(scratch.checker(&format!("plugin.o --expect {digest}")).0, 0, "{source}");
        scratch.run(PROOFMARK, "link host.o plugin.o -o firewall");
        for input in [packet(6, 80), packet(17, 53), packet(6, 53), kept[..23].to_vec()] {
            let output = scratch.run_checked("firewall", &input);
            assert!(
                output.status.success() && output.stdout == if input == kept { &input[..] } else { &[] },
                "{source}"
            );
        }
    }
}

#[test]
fn a_filter_that_was_proved_on_other_terms_is_refused() {
    let (scratch, digest) = published("other-terms");
    for (old, new) in [("stack 64", "stack 80"), ("64 + 8", "65 + 8"), ("reads", "writes"), ("stack", "partial stack")]
    {
        scratch.write(
            "filter.pmk",
            example("filter.pmk")
                .replace(&format!("  {old}"), &format!("  {new}"))
                .replace(&format!("<= {old}"), &format!("<= {new}")),
        );
        scratch.run(PROOFMARK, "verify web.s -o plugin.o");
        let (status, _, errors) = scratch.checker(&format!("plugin.o --expect {digest}"));
        assert!(status == 1 && errors.contains("other claims"), "{new}: {errors}");
    }
}

#[test]
fn a_filter_that_breaks_the_limits_is_not_proved() {
    let (scratch, _) = published("limits");
    for (old, new) in [("addi t1, t0, 4", "addi t1, t0, 3"), ("1:  li", "1: .rept 300; nop; .endr; li")] {
        scratch.write("web.s", example("web.s").replace(old, new));
        assert_eq!(scratch.attempt(PROOFMARK, "verify web.s").status.code(), Some(1), "{new}");
    }
}
