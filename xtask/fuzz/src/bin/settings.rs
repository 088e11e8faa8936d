//! Units, radicals, topologies and `--cfg` settings.
#![no_main]

use gridloom_msg::Config;
use gridloom_msg::platform::units::Quantity;
use gridloom_msg::platform::{Radical, Topology};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for quantity in [Quantity::Time, Quantity::Speed, Quantity::Bandwidth, Quantity::Size] {
        if let Ok(amount) = quantity.parse(text) {
            assert_eq!(quantity.parse(&quantity.format(amount)), Ok(amount));
        }
    }
    if let Ok(radical) = Radical::parse(text) {
        assert_eq!(Radical::parse(&radical.to_string()), Ok(radical));
    }
    let _ = ["TORUS", "FAT_TREE", "DRAGONFLY"].map(|kind| Topology::parse(kind, text));
    let _ = Config::new().apply(text);
});
