/* Two mistakes that a plain run hides: mistakes swap, or mistakes race. */
#include <assert.h>
#include <mpi.h>
#include <string.h>

/* Two ranks both send, then receive, which works only while sends are buffered. */
static void swap(int rank) {
  int theirs;
  MPI_Send(&rank, 1, MPI_INT, 1 - rank, 0, MPI_COMM_WORLD);
  MPI_Recv(&theirs, 1, MPI_INT, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

/* Rank 0 takes the others' messages from any source, and expects them in order. */
static void race(int rank, int size) {
  if (rank > 0)
    MPI_Send(&rank, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
  for (int expected = 1; rank == 0 && expected < size; expected++) {
    int sender;
    MPI_Recv(&sender, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    assert(sender == expected);
  }
}

int main(int argc, char** argv) {
  int rank, size;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (argc > 1 && !strcmp(argv[1], "swap"))
    swap(rank);
  else
    race(rank, size);
  return MPI_Finalize();
}
