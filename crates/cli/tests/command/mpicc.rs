//! `gridloom mpicc`.

use crate::Folder;

#[test]
fn files_compile_apart_and_link() {
    let folder = Folder::new()
        .with(
            "a.c",
            "#include <mpi.h>\nint b(void); int main(void) { MPI_Init(0, 0); return b(); }",
        )
        .with("b.c", "#include <smpi/smpi.h>\nint b(void) { return MPI_Finalize() + ANSWER; }");
    for line in
        ["-c -MD -std=c89 -pedantic -Wall -Werror a.c", "-c -DANSWER=42 b.c", "a.o b.o -o ab"]
    {
        let ran = folder.run(&format!("mpicc {line}"));
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{line}");
    }
    assert!(!folder.read("a.d").contains("mpi.h"), "`make` would look for a file that is gone");
    assert_eq!(folder.run("mpirun -np 2 --platform p.xml ab").status, 42);
    let alone = std::process::Command::new(folder.0.path().join("ab")).output().unwrap();
    assert!(String::from_utf8_lossy(&alone.stderr).contains("gridloom mpirun"), "{alone:?}");
}

#[test]
fn a_call_that_we_lack_fails_to_link() {
    let source = "int MPI_File_sync(int); int main(void) { return MPI_File_sync(0); }";
    let ran = Folder::new().with("a.c", source).run("mpicc a.c");
    assert!(ran.status == 1 && ran.err.contains("MPI_File_sync"), "{ran:?}");
}

#[test]
fn a_program_can_wrap_a_call() {
    let source = "#include <mpi.h>\nint MPI_Finalize(void) { return PMPI_Finalize() + 7; }
                  int main(void) { MPI_Init(0, 0); return MPI_Finalize(); }";
    let folder = Folder::new().with("a.c", source);
    assert_eq!(folder.run("mpicc a.c").status, 0);
    assert_eq!(folder.run("mpirun --platform p.xml a.out").status, 7);
}

#[test]
#[ignore = "needs a C++ compiler"]
fn each_rank_constructs_and_destroys_its_own_objects() {
    let source = r#"
        #include <mpi.h>
        #include <chrono>
        #include <iostream>
        #include <thread>
        #include <vector>
        struct Log {
          std::vector<int> numbers{7};
          ~Log() { std::cout << numbers.size() << numbers[0] << numbers.back() << '\n'; }
        } kept;
        int main() {
          int rank;
          MPI_Init(nullptr, nullptr);
          MPI_Comm_rank(MPI_COMM_WORLD, &rank);
          std::this_thread::sleep_for(std::chrono::seconds(rank + 1));
          auto now = std::chrono::steady_clock::now().time_since_epoch();
          try { throw int(now / std::chrono::seconds(1)); } catch (int seconds) { kept.numbers.push_back(seconds); }
          return MPI_Finalize();
        }"#;
    let folder = Folder::new().with("a.cpp", source);
    assert_eq!(folder.run("mpicc -O2 a.cpp").err, "");
    assert_eq!(folder.run("mpirun -np 3 --platform p.xml a.out").out, "271\n272\n273\n");
}

#[test]
#[ignore = "needs a C++ compiler"]
fn each_rank_has_its_own_exceptions() {
    let source = r#"
        #include <mpi.h>
        #include <iostream>
        int main() {
          int rank;
          MPI_Init(nullptr, nullptr);
          MPI_Comm_rank(MPI_COMM_WORLD, &rank);
          try {
            try { throw rank; } catch (int) { MPI_Barrier(MPI_COMM_WORLD); throw; }
          } catch (int thrown) { std::cout << (thrown == rank); }
          MPI_Barrier(MPI_COMM_WORLD);
          if (rank == 1) throw std::runtime_error("boom");
          return MPI_Finalize();
        }"#;
    let folder = Folder::new().with("a.cpp", source);
    assert_eq!(folder.run("mpicc a.cpp").err, "");
    let ran = folder.run("mpirun -np 3 --platform p.xml a.out");
    assert_eq!((ran.status, ran.out.as_str()), (3, "111"), "{ran:?}");
    assert!(
        ran.err.contains("rank 1 on host `bob`: it did not catch the exception: boom"),
        "{ran:?}"
    );
}
