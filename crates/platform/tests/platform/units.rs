use gridloom_platform::units::Quantity::{Bandwidth, Size, Speed, Time};
use proptest::prelude::*;

#[test]
fn amounts_parse_to_base_units() {
    for (quantity, text, expected) in [
        (Bandwidth, "1KiBps", 1024.0),
        (Bandwidth, "8Mbps", 1e6), // a lowercase `b` means bits
        (Bandwidth, "2Gibps", 268_435_456.0),
        (Bandwidth, "3KBps", 3e3),
        (Bandwidth, " 1 GBps ", 1e9),
        (Bandwidth, "8Gbit/s", 1e9),
        (Bandwidth, "1.25E8", 1.25e8),
        (Speed, "1e9flops", 1e9),
        (Speed, "2Ef", 2e18), // not an exponent
        (Speed, "3megaflops", 3e6),
        (Speed, "1zetaflops", 1e21),
        (Speed, "4Gflops", 4e9),
        (Time, "2m", 120.0),
        (Time, "1w", 604_800.0),
        (Time, "1ms", 1e-3),
        (Time, "1µs", 1e-6),
        (Size, "1MiB", 1_048_576.0),
        (Size, "16b", 2.0),
    ] {
        assert_eq!(quantity.parse(text), Ok(expected), "parsing {text:?}");
    }
}

#[test]
fn bad_amounts_say_why() {
    for (quantity, text, expected) in [
        (Bandwidth, "10mbps", "write `Mbps` for bits, or `MBps` for bytes"),
        (Bandwidth, "1GBPS", "write `Gbps` for bits, or `GBps` for bytes"),
        (Bandwidth, "125MBs", "did you mean `MBps`?"),
        (Bandwidth, "-1Bps", "is negative"),
        (Bandwidth, "1,5GBps", "comma"),
        (Speed, "1e999f", "not finite"),
        (Speed, "nan", "not finite"),
        (Speed, "1GBps", "unknown speed unit"),
        (Time, "fast", "expected a time"),
    ] {
        let error = quantity.parse(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{text:?} gave {error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn a_formatted_amount_reads_back_to_the_bit(digits in 0..10_000_000u32, exponent in -20..25) {
        let amount = f64::from(digits) * 10f64.powi(exponent);
        for quantity in [Time, Speed, Bandwidth, Size] {
            prop_assert_eq!(quantity.parse(&quantity.format(amount)), Ok(amount));
        }
    }
}
