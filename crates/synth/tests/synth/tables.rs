//! Measurement files as people have them.

use gridloom_synth::Diagnostic;
use gridloom_synth::fit::{LastMile, PairFormat, Pairs, TimingFormat, Timings, Trip};

use crate::{assert_near, assert_refused, file};

fn timings(text: &str, has_flags: bool) -> Result<Timings, Diagnostic> {
    let mut format = TimingFormat::default();
    if has_flags {
        (format.time_unit, format.trip) = (Some("us".into()), Some(Trip::OneWay));
    }
    let (_folder, path) = file(text);
    Timings::load(path, &format)
}

#[test]
fn timings_read_alike_in_every_form() {
    for (text, has_flags) in [
        ("8 10.5\n1024   20\n", true),
        ("# OSU\n8\t\t10.5\n\n1024\t20", true),
        ("\u{feff}size,duration\r\n1024,20\r\n,\r\n8,10.5\r\n", true),
        ("Our cluster\nsize;time\n8;10,5\n1024;20\n", true),
        ("\"run\",\"RTT (ms)\",\"bytes\"\n1,0.021,8\n1,0.04,1024\n", false),
        ("bytes|one-way time\n8|10.5us\n1KiB|20 µs\n", false),
        (
            "# begin result \"Pingpong_Send_Recv\"\ncount= 2 8 21.0 0.1 32\ncount= 256 1024 40 0.1 32\n",
            false,
        ),
    ] {
        let timings = timings(text, has_flags).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        let &[(8, first), (1024, second)] = timings.points() else {
            panic!("{text:?}: {timings:?}")
        };
        assert_near(first, 10.5e-6, 1e-12);
        assert_near(second, 20e-6, 1e-12);
    }
}

#[test]
fn what_a_file_does_not_say_is_asked_for() {
    for (text, has_flags, expected) in [
        ("8 10\n", false, "--unit"),
        ("size,time_us\n8,10\n", false, "--one-way or --round-trip"),
        ("8 10 3\n", true, "--size"),
        ("size,time_min,time_max\n8,1,2\n", true, "--time"),
        ("size;time\n1,024;10\n", true, "separator of thousands"),
        ("size,time\n8,10\n16,10,5\n", true, "input:3: this row has more cells"),
        ("size,time\n8,10\n16,fast\n", true, "input:3: column 2 holds `fast`"),
        ("size,time\n8,0\n", true, "a positive time"),
        ("size,time\n", true, "no numbers"),
        ("count= 1 1 10", false, "not a result of SKaMPI"),
    ] {
        assert_refused(timings(text, has_flags), expected);
    }
}

fn bandwidths(text: &str, unit: Option<&str>) -> Result<Pairs, Diagnostic> {
    let mut format = PairFormat::default();
    format.unit = unit.map(Into::into);
    let (_folder, path) = file(text);
    Pairs::load_bandwidths(path, &format)
}

#[test]
fn lists_and_matrices_read_alike() {
    for (text, unit) in [
        ("a b 8\na c 8\nb a 16\nb c 16\nc a 24\nc b 24\n", Some("Mbps")),
        ("to,from,rate (MB/s)\nb,a,1\nc,a,1\na,b,2\nc,b,NA\na,c,3\na,c,3\na,c,90\na,a,500\n", None),
        ("0\t1\t1\n2\t0\t2\n3\t3\t0\n", Some("MBps")),
        ("- 1 1\n2 - 2\n3 3 -\n", Some("MBps")),
        (",c,a,b\na,1,,1\nb,2,2,\nc,,3,3\n", Some("MBps")),
        ("Mbit/s;a;b;c\na;0;8;8\nb;16;0;16\nc;24;24;0\n", None),
        ("a b c\na 0 1 1\nb 2 0 2\nc 3 3 0\n", Some("MBps")),
        ("host,4,7,9\n4,,1,1\n7,2,,2\n9,3,3,\n", Some("MBps")),
        (",1,2,3\n1,0,1,1\n2,2,0,2\n3,3,3,0\n", Some("MBps")),
    ] {
        let pairs = bandwidths(text, unit).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        let model = LastMile::fit(&pairs, 16, 0).unwrap();
        assert_eq!(
            Vec::from_iter(model.peers().iter().map(|peer| peer.upload)),
            [1e6, 2e6, 3e6],
            "{text:?}"
        );
        assert_eq!(model.accuracy().median_error, None);
    }
    assert_refused(
        bandwidths("src,dst,MBps\na,b,error\nb,a,1\n", None),
        "input:2: column 3 holds `error`",
    );
    assert_refused(bandwidths("0 1 1 1 1\n1 0 1 1 1\n", Some("bps")), "a matrix is square");
    assert_refused(bandwidths("src,dst,bw\na,b,1\n", None), "--unit");
    assert_refused(
        bandwidths("src,dst,rate_sent,rate_received\na,b,1,2\n", Some("bps")),
        "--bandwidth",
    );
    assert_refused(bandwidths("0 1 1 1\n1 0 1 1\n1 1 0 1\n1 1\n", Some("bps")), "input:4");
}

#[test]
fn a_symmetric_matrix_with_an_empty_diagonal_keeps_its_first_host() {
    let pairs = bandwidths(",5,9,7\n5,,2,3\n9,2,,4\n7,3,4,\n", Some("Bps")).unwrap();
    assert_eq!(LastMile::fit(&pairs, 16, 0).unwrap().peers().len(), 4);
}
