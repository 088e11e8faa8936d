use gridloom_platform::Profile;

#[test]
fn profile_text_gives_points_and_a_period() {
    for (text, points, period) in [
        ("# note\n\n0 1\n% note\n2\t0.5", vec![(0.0, 1.0), (2.0, 0.5)], None),
        ("PERIODICITY 10\n1 0\n2 1", vec![(1.0, 0.0), (2.0, 1.0)], Some(10.0)),
        ("1 0\n2 1\nLOOPAFTER 3", vec![(1.0, 0.0), (2.0, 1.0)], Some(5.0)),
        ("1 0\n2 1\nPERIODICITY -1", vec![(1.0, 0.0), (2.0, 1.0)], Some(2.0)),
        ("0 -1\n2 1", vec![(2.0, 1.0)], None),
    ] {
        assert_eq!(Profile::parse(text), Profile::new(points, period), "{text:?}");
    }
}

#[test]
fn a_bad_profile_names_the_line_and_the_cause() {
    for (text, expected) in [
        ("2 1\n1 1", ":2:1: date 1 is before 2"),
        ("0 1\n1 -1", ":2:3: value -1 is negative"),
        ("0 1\n1", ":2:2: the line ends where a value should be"),
        ("0 0,5", "decimals with a point"),
        ("0 1 2", "unexpected `2`"),
        ("0 inf", "expected a value"),
        ("5 1\nPERIODICITY 2", ":2: the period, 2, ends before the last date, 5"),
        ("PERIODICTY 2", "did you mean `PERIODICITY`?"),
        ("1 1\nLOOPAFTER 1\nPERIODICITY 9", "line 2 already says"),
        ("0 1\n1e-9 0\nLOOPAFTER 0", "repeats in less than"),
        ("STOCHASTIC LOOP\nDET 0 DET 1", "repeats in less than"),
        ("STOCHASTIC\nDET 1 GAMMA 1", "unknown law `GAMMA`"),
    ] {
        let error = Profile::parse(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{text:?} gave {error}");
    }
}

#[test]
fn the_integral_and_its_inverse_follow_the_steps() {
    // 1 until date 2, then in each period of 10: 0.5 for 4 s and 0 for 6 s.
    let profile = Profile::new([(2.0, 0.5), (6.0, 0.0)], Some(10.0)).unwrap();
    let steps = profile.steps().unwrap();
    for (date, integral) in [(1.0, 1.0), (4.0, 3.0), (6.0, 4.0), (14.0, 5.0), (1006.0, 204.0)] {
        assert_eq!((steps.at(date).integral, steps.date_of_integral(integral)), (integral, date));
    }
    assert_eq!((steps.at(11.0).ratio, steps.at(11.0).until), (0.0, 12.0));
    let stops = Profile::new([(3.0, 0.0)], None).unwrap();
    assert_eq!(stops.steps().unwrap().date_of_integral(3.5), f64::INFINITY);
}
