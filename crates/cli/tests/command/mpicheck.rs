//! `gridloom mpirun --check`.

use serde_json::json;

use crate::mpirun::{RUN, assert_fails, own_program, program};
use crate::{Folder, Ran};

/// The verdict and the number of executions.
fn checked(folder: &Folder, options: &str) -> (String, u64) {
    let ran = folder.run(&format!("{RUN} --check --json {options}"));
    let report: serde_json::Value = ran
        .out
        .lines()
        .last()
        .and_then(|line| line.parse().ok())
        .unwrap_or_else(|| panic!("{ran:?}"));
    assert_eq!(ran.status, if report["verdict"] == json!("failed") { 3 } else { 0 }, "{ran:?}");
    (report["verdict"].as_str().unwrap().into(), report["executions"].as_u64().unwrap())
}

#[test]
fn sending_before_receiving_needs_buffering() {
    let folder = own_program("mistakes.c");
    let ran = folder.run(&format!("{RUN} --check --buffering zero a.out swap"));
    assert_eq!(ran.status, 3, "{ran:?}");
    assert!(
        ran.out
            .contains("rank 1 on host `bob` is in MPI_Send, waiting for rank 0 to receive 4 bytes"),
        "{ran:?}"
    );
    assert_eq!(checked(&folder, "--buffering unlimited a.out swap"), ("verified".into(), 1));
}

#[test]
fn a_wildcard_race_that_a_plain_run_hides_is_found_and_replays() {
    let folder = own_program("mistakes.c");
    assert_eq!(folder.run(&format!("{RUN} -np 3 a.out race")).status, 0);
    let ran = folder.run(&format!("{RUN} -np 3 --check a.out race"));
    let told =
        ["assertion `sender == expected` failed in race", "rank 0  receives a message from rank 2"];
    assert!(ran.status == 3 && told.iter().all(|text| ran.out.contains(text)), "{ran:?}");
    let schedule = ran.out.trim_end().rsplit('=').next().unwrap();
    let again = folder.run(&format!("{RUN} -np 3 --check --schedule {schedule} a.out race"));
    assert_eq!(again.out.split_once(':').unwrap().1, ran.out.split_once(':').unwrap().1);
    assert_fails(
        &folder.run(&format!("{RUN} -np 2 --check --schedule {schedule} a.out race")),
        1,
        &["does not fit"],
    );
    assert_eq!(checked(&folder, "-np 3 --random --seed 5 a.out race").0, "failed");
}

#[test]
fn only_what_a_program_can_tell_apart_multiplies_executions() {
    let folder = program(
        "#include <assert.h>\nint runs, all[8]; MPI_Status s; MPI_Request r[3]; MPI_Message m;",
        r#"int x = rank, index, flag; assert(++runs == 1); puts("noise");
           switch (atoi(argv[1])) {
           case 0: MPI_Allgather(&x, 1, MPI_INT, all, 1, MPI_INT, W); MPI_Allreduce(MPI_IN_PLACE, &x, 1, MPI_INT, MPI_SUM, W);
                   MPI_Barrier(W); assert(x == 6 && all[3] == 3); break;
           case 1: for (int i = 1; !rank && i < 4; i++) MPI_Recv(&x, 1, MPI_INT, MPI_ANY_SOURCE, 0, W, &s), assert(x == s.MPI_SOURCE);
                   goto send;
           case 2: for (int i = 1; !rank && i < 4; i++) MPI_Probe(MPI_ANY_SOURCE, MPI_ANY_TAG, W, &s), MPI_Recv(&x, 1, MPI_INT, s.MPI_SOURCE, 0, W, &s);
                   goto send;
           case 3: for (int i = 1; !rank && i < 4; i++) MPI_Mprobe(MPI_ANY_SOURCE, 0, W, &m, &s), MPI_Mrecv(&x, 1, MPI_INT, &m, MPI_STATUS_IGNORE), assert(x == s.MPI_SOURCE);
                   goto send;
           case 4: for (int i = 0; !rank && i < 3; i++) MPI_Irecv(all + i, 1, MPI_INT, i + 1, 0, W, r + i);
                   for (int i = 0; !rank && i < 3; i++) MPI_Waitany(3, r, &index, &s), assert(all[index] == index + 1);
           send:   if (rank) MPI_Send(&x, 1, MPI_INT, 0, 0, W);
           }"#,
    );
    for (case, executions) in [1, 6, 6, 6, 6].into_iter().enumerate() {
        for buffering in ["zero", "unlimited"] {
            let options = format!("-np 4 --threads 2 --buffering {buffering} a.out {case}");
            assert_eq!(checked(&folder, &options), ("verified".into(), executions), "{options}");
        }
    }
    assert!(!folder.run(&format!("{RUN} -np 4 --check a.out 1")).out.contains("noise"));
    assert_eq!(checked(&folder, "-np 4 --max-executions 5 a.out 1"), ("incomplete".into(), 5));
}

#[test]
fn tests_probes_and_cancellations_go_both_ways() {
    let folder = program(
        "MPI_Status s; MPI_Request r[2]; int x[2], flag, places[2];",
        r#"if (rank) for (int i = 0; i < 2; i++) MPI_Send(x, 1, MPI_INT, 0, i, W);
           else {
             switch (atoi(argv[1])) {
             case 0: MPI_Irecv(x, 1, MPI_INT, 1, 0, W, r); MPI_Test(r, &flag, &s); MPI_Wait(r, &s); break;
             case 1: MPI_Iprobe(1, 0, W, &flag, &s); break;
             case 2: MPI_Irecv(x, 1, MPI_INT, 1, 0, W, r); MPI_Cancel(r); MPI_Wait(r, &s); MPI_Test_cancelled(&s, &flag); break;
             case 3: for (int i = 0; i < 2; i++) MPI_Irecv(x + i, 1, MPI_INT, 1, i, W, r + i);
                     MPI_Waitsome(2, r, &flag, places, MPI_STATUSES_IGNORE); flag--; break;
             case 4: while (!flag) MPI_Iprobe(1, 0, W, &flag, &s);
             }
             if (flag == atoi(argv[2])) abort();
             int which = atoi(argv[1]);
             if (which == 3) MPI_Waitall(2, r, MPI_STATUSES_IGNORE);
             else for (int i = which == 0 || (which == 2 && !flag); i < 2; i++) MPI_Recv(x, 1, MPI_INT, 1, i, W, &s);
           }"#,
    );
    for case in 0..4 {
        for (refused, verdict) in [(0, "failed"), (1, "failed"), (2, "verified")] {
            assert_eq!(
                checked(&folder, &format!("a.out {case} {refused}")).0,
                verdict,
                "{case} {refused}"
            );
        }
    }
    assert_eq!(checked(&folder, "a.out 4 0").0, "incomplete");
}

#[test]
fn the_tour_survives_random_orders() {
    let folder = own_program("tour.c");
    assert_eq!(checked(&folder, "-np 6 --random --max-executions 10 a.out").0, "incomplete");
}

#[test]
fn a_program_that_does_not_repeat_itself_is_told_so() {
    let folder = program("", r#"if (access("mark", F_OK)) fclose(fopen("mark", "w")), sleep(1)"#);
    let ran = folder.run(&format!("{RUN} --check a.out"));
    assert!(ran.status == 1 && ran.out.contains("not deterministic"), "{ran:?}");
}

#[test]
fn erroneous_programs_fail_with_their_cause() {
    let folder = program(
"#include <assert.h>\nMPI_Status s; MPI_Request r; int deep(int n) { volatile char b[999]; return deep(n + 1) + b[n]; }",
r#"int x = rank, y, *volatile nowhere = 0;
           switch (atoi(argv[1])) {
           case 0: if (rank) MPI_Barrier(W); else MPI_Bcast(&x, 1, MPI_INT, 0, W); break;
           case 1: if (!rank) MPI_Send(&x, 1, MPI_INT, 1, 4, W); break;
           case 2: MPI_Irecv(&x, 1, MPI_INT, 1, 0, W, &r); break;
           case 3: return 0;
           case 4: deep(0);
           case 5: if (rank == 1) MPI_Recv(&x, 1, MPI_INT, 2, 0, W, &s);
                   MPI_Bcast(&x, 1, MPI_INT, 0, W);
                   if (rank == 2) MPI_Send(&x, 1, MPI_INT, 1, 0, W);
                   break;
           default: if (rank) { MPI_Send(&x, 1, MPI_INT, 0, 0, W); MPI_Finalize(); _exit(0); }
                   for (int i = 0; i < 2; i++) MPI_Recv(&x, 1, MPI_INT, MPI_ANY_SOURCE, 0, W, &s);
                   if (argv[1][0] == '6') y = x == 1 ? *nowhere : 0; else assert(scanf("%d", &y) != 1 || x == y);
           }"#,
).with("two", "2");
    for (options, cause) in [
        ("a.out 0", "mismatched collectives"),
        ("a.out 1", "rank 1 never received a message with tag 4 from rank 0"),
        ("a.out 2", "MPI_Finalize: a request was never completed"),
        ("a.out 3", "ended without MPI_Finalize"),
        ("--cfg contexts/stack-size:256 a.out 4", "overflowed its stack"),
        ("--buffering zero a.out 5", "deadlock"),
        ("a.out 6", "rank 0 on host `alice`: it crashed: Segmentation fault"),
        ("a.out 7", "assertion `scanf"),
    ] {
        let mut command = folder.command(&format!("{RUN} -np 3 --check {options}"));
        let ran = Ran::of(command.stdin(std::fs::File::open(folder.0.path().join("two")).unwrap()));
        assert!(ran.status == 3 && ran.out.contains(cause), "{options}: {ran:?}");
    }
}

#[test]
fn the_verdict_admits_that_it_tried_one_date() {
    let folder = program("", "if (argc > 1) MPI_Wtime()");
    for (line, is_admitted) in [("a.out", false), ("a.out clock", true)] {
        let ran = folder.run(&format!("{RUN} --check {line}"));
        assert!(
            ran.out.starts_with("verified") && ran.out.contains("dates") == is_admitted,
            "{ran:?}"
        );
    }
}
