/* Common patterns of communication: patterns NAME BYTES ROUNDS. Prints when the last rank ended. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int rank, size, bytes;
static char *out, *in;

static void pingpong(void) {
  if (rank == 0)
    MPI_Send(out, bytes, MPI_BYTE, 1, 0, MPI_COMM_WORLD);
  if (rank < 2)
    MPI_Recv(in, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  if (rank == 1)
    MPI_Send(out, bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
}

/* The exchange of a five-point stencil on a torus. */
static void halo(void) {
  MPI_Request requests[8];
  int width = 1;
  while (width * width < size)
    width++;
  const int steps[4] = {1, size - 1, width, size - width};
  for (int side = 0; side < 4; side++)
    MPI_Irecv(in + side * bytes, bytes, MPI_BYTE, (rank + steps[side ^ 1]) % size, side, MPI_COMM_WORLD,
              &requests[side]);
  for (int side = 0; side < 4; side++)
    MPI_Isend(out, bytes, MPI_BYTE, (rank + steps[side]) % size, side, MPI_COMM_WORLD, &requests[4 + side]);
  MPI_Waitall(8, requests, MPI_STATUSES_IGNORE);
}

static void barrier(void) { MPI_Barrier(MPI_COMM_WORLD); }
static void bcast(void) { MPI_Bcast(out, bytes, MPI_BYTE, 0, MPI_COMM_WORLD); }
static void reduce(void) { MPI_Reduce(out, in, bytes / 4, MPI_INT, MPI_BOR, 0, MPI_COMM_WORLD); }
static void allreduce(void) { MPI_Allreduce(out, in, bytes / 4, MPI_INT, MPI_BOR, MPI_COMM_WORLD); }
static void allgather(void) { MPI_Allgather(out, bytes, MPI_BYTE, in, bytes, MPI_BYTE, MPI_COMM_WORLD); }
static void alltoall(void) { MPI_Alltoall(out, bytes, MPI_BYTE, in, bytes, MPI_BYTE, MPI_COMM_WORLD); }

static const struct {
  const char* name;
  void (*run)(void);
} patterns[] = {{"pingpong", pingpong}, {"halo", halo},           {"barrier", barrier},     {"bcast", bcast},
                {"reduce", reduce},     {"allreduce", allreduce}, {"allgather", allgather}, {"alltoall", alltoall}};

int main(int argc, char** argv) {
  void (*run)(void) = NULL;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  for (size_t index = 0; argc == 4 && index < sizeof patterns / sizeof *patterns; index++)
    if (!strcmp(argv[1], patterns[index].name))
      run = patterns[index].run;
  if (!run)
    return MPI_Abort(MPI_COMM_WORLD, 2);
  bytes = atoi(argv[2]);
  size_t blocks = run == alltoall || run == allgather ? size : 4;
  out = calloc(blocks, bytes + 1);
  in = calloc(blocks, bytes + 1);
  for (int round = atoi(argv[3]); round > 0; round--)
    run();

  /* One small report travels at a time, which hardly disturbs the ranks that are still at work. */
  double end = MPI_Wtime(), last = end;
  if (rank == 0) {
    for (int other = 1; other < size; other++) {
      MPI_Recv(&end, 1, MPI_DOUBLE, other, 9, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      last = end > last ? end : last;
    }
    printf("%.9f\n", last);
  } else {
    MPI_Send(&end, 1, MPI_DOUBLE, 0, 9, MPI_COMM_WORLD);
  }
  free(out);
  free(in);
  return MPI_Finalize();
}
