/* Each rank sweeps an array of 16 MiB in a sampled loop. Prints the peak memory of the whole job, in KiB. */
#include <mpi.h>
#include <stdio.h>
#include <sys/resource.h>

enum { CELLS = 2 << 20, SWEEPS = 100 };

int main(int argc, char** argv) {
  int rank;
  struct rusage usage;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  double* cells = SMPI_SHARED_MALLOC(CELLS * sizeof *cells);
  SMPI_SAMPLE_LOCAL(int sweep = 0, sweep < SWEEPS, sweep++, 2, 0) {
    for (int cell = 0; cell < CELLS; cell++)
      cells[cell] = cell + sweep;
  }
  MPI_Bcast(cells, CELLS, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  MPI_Barrier(MPI_COMM_WORLD);
  if (rank == 0 && getrusage(RUSAGE_SELF, &usage) == 0)
    printf("%ld\n", usage.ru_maxrss);
  SMPI_SHARED_FREE(cells);
  return MPI_Finalize();
}
