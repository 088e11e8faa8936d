use crate::{Folder, assert_close, deployment, sample};

/// Seconds for so many bytes over the one link of `p.xml`.
fn transfer(bytes: f64) -> f64 {
    0.01301 + bytes * 1.05 / 0.97e8
}

#[test]
fn the_summary_and_the_events_give_the_dates_worked_out_by_hand() {
    let folder = Folder::new().with("a.txt", sample("ping-pong.txt"));
    let summary = folder.run("replay p.xml a.txt --json --events e.csv").json();
    let end = 0.5 + transfer(1e8) + 2.0 + transfer(1000.0);
    assert_close(&summary["end_time"], end);
    assert_close(&summary["mean_last_end"], end);
    assert_eq!((&summary["processes"], &summary["actions_ended"]), (&2.into(), &6.into()));
    let events = folder.read("e.csv");
    assert!(
        events.starts_with(
            "process,step,action,end,outcome\nalice,1,compute,0.5,ok\nalice,2,send,1.59548422680412"
        ),
        "{events}"
    );
}

#[test]
fn a_deadlock_exits_3_names_the_stuck_and_still_writes_the_events() {
    let folder = Folder::new().with("a.txt", "alice compute 2e9\nalice recv bob\nbob recv alice\n");
    let ran = folder.run("replay p.xml a.txt --events e.csv --json");
    assert_eq!((ran.status, &ran.json()["deadlock"]), (3, &true.into()));
    assert!(ran.err.contains("process `alice` on host `alice` waits since 2 s for a message on mailbox `bob -> alice`"), "{ran:?}");
    assert!(ran.err.contains("process `bob` on host `bob` waits since 0 s"));
    assert_eq!(folder.read("e.csv"), "process,step,action,end,outcome\nalice,1,compute,2,ok\n");
}

#[test]
fn bad_input_exits_1_with_file_line_and_cause() {
    let (platform, fine) = (sample("two-hosts.xml"), "alice send bob 1\nbob recv alice");
    let unrouted = platform.replace(
        "<route src=\"alice\" dst=\"bob\">",
        "<route src=\"bob\" dst=\"alice\" symmetrical=\"NO\">",
    );
    for (platform, actions, expected) in [
        (platform.replace("100MBps", "100MBs"), fine, "p.xml:7:33: unknown bandwidth unit `MBs`"),
        (
            platform.replace("ctn id=\"cable", "ctn id=\"cabel"),
            fine,
            "p.xml:9:21: unknown link `cabel`",
        ),
        (
            platform[..platform.len() - 30].into(),
            fine,
            "p.xml:10:6: the file ends before its XML does",
        ),
        (unrouted, fine, "a.txt:1:12: no route from `alice` to `bob`"),
        (platform.clone(), "\nalice compte 1", "a.txt:2:7: unknown action `compte`"),
        (platform.clone(), "alice sleep 1\nalcie sleep 1", "a.txt:2:1: unknown process `alcie`"),
        (platform.clone(), "alice send nobody 1", "a.txt:1:12: unknown process `nobody`"),
        (platform.clone(), "alice compute -5", "a.txt:1:15: `-5` is negative"),
        (
            platform.clone(),
            "alice sleep inf",
            "a.txt:1:13: expected a number of seconds, found `inf`",
        ),
        (platform.clone(), "alice send bob NaN", "a.txt:1:16: expected a number of bytes"),
        (
            platform.clone(),
            "alice send bob",
            "a.txt:1:15: the line ends where a number of bytes should be",
        ),
        (platform.clone(), "alice compute 1 000", "a.txt:1:17: unexpected `000`"),
        (platform.clone(), "alice disk_read data 1", "a.txt:1:17: host `alice` has no disk `data`"),
    ] {
        let folder =
            Folder::new().with("p.xml", platform).with("a.txt", actions).with("e.csv", "earlier");
        let ran = folder.run("replay p.xml a.txt --events e.csv");
        assert!(
            ran.status == 1 && ran.err.contains(expected) && ran.err.contains("help: "),
            "{expected}: {ran:?}"
        );
        assert_eq!((ran.out.as_str(), folder.read("e.csv").as_str()), ("", "earlier"));
    }
}

#[test]
fn bad_arguments_are_refused_before_the_run() {
    let folder = Folder::new().with("a.txt", "alice sleep 1");
    for (line, status, expected) in [
        ("replay", 2, "Usage"),
        ("replay p.xml a.txt --threads 0", 2, "--threads"),
        ("replay p.xml", 1, "nothing to replay"),
        ("replay a.txt p.xml", 1, "not an XML file"),
        ("replay p.xml missing.txt", 1, "missing.txt: cannot read the file"),
        ("replay p.xml a.txt --deployment p.xml", 1, "has no <actor>"),
        ("replay p.xml a.txt --cfg network/modl:CM02", 1, "did you mean `network/model`?"),
        ("replay p.xml a.txt --events a.txt", 1, "would overwrite"),
        ("replay p.xml a.txt --events no/where.csv", 1, "cannot write the file"),
    ] {
        let ran = folder.run(line);
        assert!(ran.status == status && ran.err.contains(expected), "{line}: {ran:?}");
    }
}

#[test]
fn actors_can_bring_their_own_files_dates_and_odd_names() {
    let actors = r#"<actor host="alice" function="=a,b" start_time="1"><argument value="first.txt"/></actor>
        <actor host="bob" function="the other" kill_time="5"><argument value="second.txt"/></actor>"#;
    let folder = Folder::new()
        .with("d.xml", deployment(actors))
        .with(
            "first.txt",
            "=a,b isend \"the other\" 0\n=a,b Send \"the other\" 1e9 # too long\n=a,b waitall",
        )
        .with("second.txt", "\"the other\" recv =a,b 0\n\"the other\" recv =a,b");
    assert_close(
        &folder.run("replay p.xml --deployment d.xml --events e.csv --json").json()["end_time"],
        5.0,
    );
    let expected = "process,step,action,end,outcome\n\"'=a,b\",1,isend,1,ok\nthe other,1,recv,1.01301,ok\n\
        \"'=a,b\",2,send,5,failed\n\"'=a,b\",3,waitall,5,ok\n";
    assert_eq!(folder.read("e.csv"), expected);
}

#[test]
fn interleaved_lines_and_threads_change_nothing() {
    let stencil = sample("stencil.txt");
    let mut lines: Vec<_> =
        stencil.lines().filter(|line| line.starts_with("node")).enumerate().collect();
    lines.sort_by_key(|(number, _)| number % 21);
    let interleaved: Vec<_> = lines.into_iter().map(|(_, line)| line).collect();
    let folder = Folder::new()
        .with("p.xml", sample("cluster.xml"))
        .with("a.txt", &stencil)
        .with("b.txt", interleaved.join("\n"));
    let results = ["a.txt", "b.txt", "a.txt --threads 3"].map(|arguments| {
        let summary = folder
            .run(&format!("replay p.xml {arguments} --json --events e.csv --energy j.csv"))
            .json();
        let mut events: Vec<_> = folder.read("e.csv").lines().map(String::from).collect();
        events.sort();
        (summary["end_time"].clone(), events, folder.read("j.csv"))
    });
    assert!(results[0] == results[1] && results[0] == results[2]);
    // Each step: 32 flows of 20 MB and their acknowledgements fill the backbone, then the borders take 0.1 s.
    let step = 13.01 * 110e-6 + 32.0 * 2e7 * 1.05 / (0.97 * 5e8) + 0.1;
    assert_close(&results[0].0, 3.0 * step);
    // One core of four is busy for 1.1 s of each step: 110 + (220 - 110)/4 W, and otherwise 90.
    let joules: f64 =
        results[0].2.lines().nth(1).unwrap().strip_prefix("node0,").unwrap().parse().unwrap();
    assert_close(&joules.into(), 3.0 * (1.1 * 137.5 + (step - 1.1) * 90.0));
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let platform = sample("two-hosts.xml")
        .replace("alice", "zoé")
        .replace("\"2Gf\"", "\"2Gf\" speed_file=\"s.txt\"");
    let files = [
        ("p.xml", platform),
        (
            "d.xml",
            deployment(
                "<actor host=\"zoé\" function=\"émile\"/>\n<actor host=\"bob\" function=\"b\"/>",
            ),
        ),
        ("s.txt", "0 0.5\n10 1\n".into()),
        ("a.txt", "émile send b 1e8\nb recv émile\nb compute 1e9\n".into()),
    ];
    let forms: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|character| character as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace(' ', "\t").into(),
        |text| format!("\n{}", text.replace('\n', "\n \n")).into(),
        |text| text.trim_end().into(),
    ];
    for form in forms {
        let folder =
            files.iter().fold(Folder::new(), |folder, (name, text)| folder.with(name, form(text)));
        assert_close(
            &folder.run("replay p.xml a.txt --deployment d.xml --json").json()["end_time"],
            transfer(1e8) + 1.0,
        );
    }
}

fn with_speed_profile(points: &str) -> Folder {
    let host = r#"<host id="a" speed="1f" speed_file="s.txt"/>"#;
    let platform =
        format!(r#"<platform version="4.1"><zone id="z" routing="Full">{host}</zone></platform>"#);
    Folder::new().with("p.xml", platform).with("s.txt", points).with("a.txt", "a compute 10")
}

#[test]
fn no_output_replaces_a_profile() {
    let folder = with_speed_profile("1 0.5");
    for line in ["replay p.xml a.txt --events s.txt", "convert p.xml -o s.txt"] {
        assert_eq!((folder.run(line).status, folder.read("s.txt").as_str()), (1, "1 0.5"));
    }
}

#[test]
fn a_stall_for_good_has_the_same_date_with_energy_or_without() {
    let folder = with_speed_profile("3 0");
    for line in ["replay p.xml a.txt --json", "replay p.xml a.txt --json --energy e.csv"] {
        assert_close(&folder.run(line).json()["end_time"], 3.0);
    }
}

#[test]
fn an_empty_profile_gets_a_warning() {
    assert!(with_speed_profile("").run("replay p.xml a.txt").err.contains("has no point"));
}
