//! `gridloom mpirun`.

use crate::{Folder, ROOT, Ran, assert_close, sample};

pub(crate) const RUN: &str = "mpirun --platform p.xml --cfg smpi/simulate-computation:no";

fn built(source: &str) -> Folder {
    let folder = Folder::new().with("a.c", source);
    let ran = folder.run("mpicc a.c");
    assert_eq!(ran.status, 0, "{ran:?}");
    folder
}

/// A program that runs `body` between `MPI_Init` and `MPI_Finalize`.
pub(crate) fn program(globals: &str, body: &str) -> Folder {
    let headers = ["mpi", "stdio", "stdlib", "sys/time", "time", "unistd"]
        .map(|name| format!("#include <{name}.h>\n"));
    built(&format!(
        "{}#define W MPI_COMM_WORLD\n{globals}\nint rank; int main(int argc, char **argv) {{
         MPI_Init(&argc, &argv); MPI_Comm_rank(W, &rank); {body}; return MPI_Finalize(); }}",
        headers.concat()
    ))
}

pub(crate) fn own_program(name: &str) -> Folder {
    built(&std::fs::read_to_string(format!("{ROOT}/platforms/mpi/{name}")).unwrap())
}

#[track_caller]
pub(crate) fn assert_fails(ran: &Ran, status: i32, words: &[&str]) {
    assert!(ran.status == status && words.iter().all(|word| ran.err.contains(word)), "{ran:?}");
}

#[test]
fn the_tour_passes_under_each_protocol() {
    let folder = own_program("tour.c");
    for setting in [
        "send-is-detached-thresh:0",
        "async-small-thresh:1000",
        "allreduce:rab_rdb",
        "simulate-computation:yes",
    ] {
        let ran = folder.run(&format!("{RUN} --cfg smpi/{setting} -np 6 a.out"));
        assert_eq!((ran.status, ran.out.as_str()), (0, "ok\n"), "{setting}: {ran:?}");
    }
}

#[test]
fn protocols_set_when_a_message_leaves_and_when_its_sender_goes_on() {
    let folder = program(
        "char data[1000];",
        r#"if (rank) sleep(1), MPI_Recv(data, 1000, MPI_BYTE, 0, 0, W, MPI_STATUS_IGNORE);
           else MPI_Send(data, 1000, MPI_BYTE, 1, 0, W);
           printf("%.6f\n", MPI_Wtime())"#,
    );
    // 1.9503 latencies of 1 ms, then 1016 bytes at 0.341987 · 100 MB/s / 1.05: 1.981 ms.
    for (setting, expected) in [
        ("send-is-detached-thresh:1001", "0.000000\n1.001981\n"),
        ("send-is-detached-thresh:1000", "1.001981\n1.001981\n"),
        ("async-small-thresh:1001", "0.000000\n1.000000\n"),
        ("os:0:0.25:0.00025", "0.500000\n1.001981\n"),
    ] {
        assert_eq!(
            folder.run(&format!("{RUN} --cfg smpi/{setting} a.out")).out,
            expected,
            "{setting}"
        );
    }
}

#[test]
fn ranks_have_their_own_globals_options_and_random_numbers() {
    // Small globals are copied, and large ones mapped.
    for cells in [10, 1_000_000] {
        let folder = program(
            &format!("int cells[{cells}] = {{5}};"),
            r#"static int calls; int sum = 0; srand(3); int first = rand(); srand(3);
               while (getopt(argc, argv, "n:") != -1) sum += atoi(optarg), calls++, MPI_Barrier(W);
               cells[0] += rank; cells[9] = rank; usleep(1000000 * (rank + 1));
               printf("%d %d %d %d %d\n", cells[0], cells[9], calls, sum, rand() == first)"#,
        );
        let ran = folder.run(&format!("{RUN} -np 3 a.out -n 4 -n 3"));
        assert_eq!(ran.out, "5 0 2 7 1\n6 1 2 7 1\n7 2 2 7 1\n", "{ran:?}");
    }
}

#[test]
fn clocks_read_simulated_time() {
    let folder = program(
        "",
        r#"struct timeval day; struct timespec tick;
           sleep(3600); gettimeofday(&day, 0); SMPI_SAMPLE_FLOPS(1.5e9) abort();
           clock_gettime(CLOCK_MONOTONIC, &tick);
           printf("%ld %ld.%ld %ld\n", day.tv_sec, tick.tv_sec, tick.tv_nsec / 1000000, time(0))"#,
    );
    assert_eq!(folder.run(&format!("{RUN} -np 1 a.out")).out, "3600 3601.500 3601\n");
}

#[test]
fn a_busy_wait_ends_even_if_the_clock_is_free() {
    let folder = program("", r#"while (MPI_Wtime() < 0.01) {} printf("%.4f", MPI_Wtime())"#);
    assert_eq!(folder.run(&format!("{RUN} --cfg smpi/wtime:0 -np 1 a.out")).out, "0.0100");
}

#[test]
fn sampled_loops_run_a_few_times_and_cost_them_all() {
    let folder = program(
        "#include <sys/syscall.h>
         double used(void) { struct timespec t; syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &t); return t.tv_sec + t.tv_nsec * 1e-9; }",
        r#"int local = 0, global = 0; double spent = 0, start = MPI_Wtime();
           SMPI_SAMPLE_LOCAL(int i = 0, i < 100, i++, 2, 0) {
             double before = used(); while (used() < before + 0.02) {} spent += used() - before; local++;
           }
           double ratio = (MPI_Wtime() - start) / (50 * spent) * (rank + 1);
           MPI_Barrier(W);
           SMPI_SAMPLE_GLOBAL(int i = 0, i < 100, i++, 5, 0) global++;
           MPI_Allreduce(MPI_IN_PLACE, &global, 1, MPI_INT, MPI_SUM, W);
           printf("%d %d %.0f\n", local, global, ratio)"#,
    );
    // This machine counts for 4 Gflop/s: four times alice, twice bob.
    let ran = folder.run("mpirun --platform p.xml --cfg smpi/host-speed:4Gf a.out");
    assert_eq!(ran.out, "2 5 4\n2 5 4\n", "{ran:?}");
}

#[test]
fn shared_allocation_folds_memory() {
    let folder = program(
        "",
        r#"char *block = SMPI_SHARED_MALLOC(8 << 20); block[0] = 0; block[4 << 20] = 1;
           printf("%d", block[0]); SMPI_SHARED_FREE(block)"#,
    );
    assert_eq!(folder.run(&format!("{RUN} a.out")).out, "11");
    assert_eq!(folder.run(&format!("{RUN} --cfg smpi/shared-malloc:no a.out")).out, "00");
}

#[test]
fn mistakes_name_the_rank_and_the_call() {
    let folder = program(
        "int data[20000]; int deep(int n) { volatile char pad[1000]; pad[0] = n; return deep(n + 1) + pad[0]; }",
        r#"switch (atoi(argv[1])) {
           case 0: rank ? MPI_Recv(data, 1, MPI_INT, 0, 0, W, MPI_STATUS_IGNORE) : MPI_Send(data, 2, MPI_INT, 1, 0, W); break;
           case 1: MPI_Send(data, 1, MPI_INT, 2, 0, W); break;
           case 2: rank ? MPI_Barrier(W) : MPI_Bcast(data, 1, MPI_INT, 0, W); break;
           case 3: MPI_Bcast(data, 1, MPI_INT, rank, W); break;
           case 4: MPI_Bcast(data, 1 + rank, MPI_INT, 0, W); break;
           case 5: rank ? MPI_Recv(data, 1, MPI_INT, 0, 8, W, MPI_STATUS_IGNORE) : MPI_Send(data, 20000, MPI_INT, 1, 7, W); break;
           case 6: if (!rank) printf("so far"); MPI_Abort(W, 17 + rank);
           case 7: if (rank) exit(5); MPI_Barrier(W); break;
           case 8: MPI_Win_free(data); break;
           case 9: MPI_Finalize(); break;
           case 10: deep(0);
           case 11: if (rank) abort();
           }"#,
    );
    let cases: [(i32, &[&str]); 12] = [
        (3, &["rank 1 on host `bob`: MPI_Recv", "sent 8 bytes", "MPI_ERR_TRUNCATE"]),
        (3, &["rank 0", "MPI_Send: there is no rank 2"]),
        (3, &["rank 1", "MPI_Barrier where rank 0 called MPI_Bcast"]),
        (3, &["root 1 where rank 0 called MPI_Bcast with root 0"]),
        (3, &["rank 1", "MPI_Bcast", "sent 4 bytes where 8"]),
        (
            3,
            &[
                "deadlock",
                "MPI_Send, waiting for rank 1 to receive 80000 bytes with tag 7",
                "MPI_Recv, waiting for a message from rank 0 with tag 8",
            ],
        ),
        (17, &["rank 0", "MPI_Abort"]),
        (5, &["status 5"]),
        (3, &["MPI_Win_free"]),
        (3, &["after MPI_Finalize"]),
        (3, &["rank 0", "contexts/stack-size"]),
        (3, &["rank 1 on host `bob`: it called abort"]),
    ];
    for (case, (status, words)) in cases.into_iter().enumerate() {
        let ran = folder.run(&format!("{RUN} a.out {case}"));
        assert_fails(&ran, status, words);
        assert_eq!(ran.out, if case == 6 { "so far" } else { "" });
    }
}

#[test]
fn hostfiles_place_ranks_however_they_were_saved() {
    let mut folder = program(
        "",
        r#"char name[MPI_MAX_PROCESSOR_NAME]; int size; MPI_Get_processor_name(name, &size); printf("%s ", name)"#,
    );
    for text in
        ["bob\nbob\nalice\n", "\u{feff}bob:2\r\n\r\n# spare\r\nalice", "bob slots=2 # fast\nalice"]
    {
        folder = folder.with("hosts", text);
        assert_eq!(
            folder.run(&format!("{RUN} -hostfile hosts -np 4 a.out -np")).out,
            "bob bob alice bob ",
            "{text:?}"
        );
    }
    for (text, words) in [
        ("bob\nalise", ["hosts:2", "alice"]),
        ("bob:0", ["hosts:1", "`0`"]),
        ("\n", ["hosts", "no host"]),
    ] {
        folder = folder.with("hosts", text);
        assert_fails(&folder.run(&format!("{RUN} --hostfile hosts a.out")), 1, &words);
    }
    assert_fails(&folder.run(&format!("{RUN} a.c")), 1, &["a.c", "gridloom mpicc"]);
    assert_fails(&folder.run(&format!("{RUN} --record a.out a.out")), 1, &["overwrite"]);
    assert_fails(&folder.run(&format!("{RUN} --cfg smpi/bcast:flatree a.out")), 1, &["flattree"]);
}

#[test]
fn a_recorded_run_replays_in_the_same_time() {
    let folder = program(
        "int out[60000], in[60000];",
        r#"MPI_Comm half; MPI_Comm_split(W, rank % 2, 0, &half); smpi_execute_flops(1e7 * rank);
           MPI_Sendrecv(out, 20000, MPI_INT, (rank + 1) % 6, 4, in, 20000, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, W, MPI_STATUS_IGNORE);
           MPI_Allreduce(out, in, 500, MPI_INT, MPI_SUM, half); MPI_Bcast(out, 30000, MPI_INT, 2, W); usleep(500);
           MPI_Alltoall(out, 900, MPI_INT, in, 900, MPI_INT, W); MPI_Gather(out, 70, MPI_INT, in, 70, MPI_INT, 3, W)"#,
    )
    .with("p.xml", sample("cluster.xml"));
    let online =
        folder.run(&format!("{RUN} -np 6 --json --record t.txt --trace t.paje a.out")).json();
    let offline = folder.run(&format!("{RUN} --json --replay t.txt")).json();
    assert_close(&offline["end_time"], online["end_time"].as_f64().unwrap());
    assert_eq!(offline["messages"], online["messages"]);
    assert!(
        folder.read("t.txt").contains("5 bcast 120000 2\n")
            && folder.read("t.paje").contains("rank 5")
    );
}

#[test]
fn traces_replay_in_both_syntaxes() {
    // 1 s of work, then 11.6436 latencies of 1 ms and 1e6 + 16 bytes at 0.940694 · 100 MB/s / 1.05.
    let expected = 1.0 + 0.0116436 + 1_000_016.0 * 1.05 / 0.940694e8;
    for (first, second) in [
        (
            "0 init\n0 compute 1e9\n0 send 1 5 125000 0\n0 finalize",
            "1 irecv 0 5 1e6\r\n\r\n1 wait 0 1 5",
        ),
        ("p0 compute 1e9\np0 send p1 1e6\n", "p1 comm_size 2\np1 Irecv p0\np1 wait\n"),
    ] {
        let folder = Folder::new().with("a", first).with("b", second).with("index", "a\nb\n");
        for files in ["a b", "index"] {
            assert_close(
                &folder.run(&format!("{RUN} --json --replay {files}")).json()["end_time"],
                expected,
            );
        }
    }
}

#[test]
fn bad_traces_are_explained() {
    for (text, status, words) in [
        ("0 init\n0 bcst 4", 1, ["t:2", "bcast"]),
        ("0 send 1 0 8", 1, ["t:1", "not a rank"]),
        ("0 compute -1", 1, ["t:1", "`-1`"]),
        ("0 barrier 1", 1, ["t:1", "too many"]),
        ("1 init", 1, ["no action", "rank 0"]),
        ("0 wait", 3, ["rank 0", "no such request"]),
        ("0 recv 1 3 8\n1 barrier", 3, ["is in recv", "is in barrier"]),
    ] {
        assert_fails(
            &Folder::new().with("t", text).run(&format!("{RUN} --replay t")),
            status,
            &words,
        );
    }
}

#[test]
fn a_replay_keeps_probes_and_the_order_of_waits() {
    let folder = program(
        "char b[1 << 16]; MPI_Status s; MPI_Request r[2];",
        r#"if (rank) {
             MPI_Probe(0, 0, W, &s); sleep(1);
             for (int i = 0; i < 2; i++) MPI_Recv(b, sizeof b, MPI_CHAR, 0, 0, W, &s), sleep(1 - i);
           } else {
             sleep(1);
             for (int i = 0; i < 2; i++) MPI_Isend(b, sizeof b, MPI_CHAR, 1, 0, W, r + i);
             MPI_Wait(r + 1, &s); sleep(1); MPI_Wait(r, &s);
           }"#,
    );
    // Each of the four sleeps of a second can start only when the one before it has ended.
    for options in ["--record t.txt a.out", "--replay t.txt"] {
        let end =
            folder.run(&format!("{RUN} --json {options}")).json()["end_time"].as_f64().unwrap();
        assert!((4.0..4.5).contains(&end), "{options}: {end}");
    }
}
