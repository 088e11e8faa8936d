/* A tour of MPI on six ranks. It checks its own results, and prints "ok" from rank 0. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(claim) ((claim) ? 0 : (printf("line %d: %s\n", __LINE__, #claim), MPI_Abort(MPI_COMM_WORLD, 9)))
#define WORLD MPI_COMM_WORLD

static int rank, size, next, previous, deletions;

static void messages_keep_their_order(void) {
  static int large[50000];
  int small = rank, count;
  MPI_Request sends[2];
  MPI_Status status;
  large[49999] = rank;
  MPI_Isend(large, 50000, MPI_INT, next, 1, WORLD, &sends[0]);
  MPI_Isend(&small, 1, MPI_INT, next, 2, WORLD, &sends[1]);
  int* buffer = calloc(50000, sizeof *buffer);
  MPI_Probe(MPI_ANY_SOURCE, MPI_ANY_TAG, WORLD, &status);
  MPI_Get_count(&status, MPI_INT, &count);
  CHECK(count == 50000 && status.MPI_SOURCE == previous);
  for (int tag = 1; tag <= 2; tag++) {
    MPI_Recv(buffer, 50000, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, WORLD, &status);
    CHECK(status.MPI_TAG == tag);
  }
  MPI_Waitall(2, sends, MPI_STATUSES_IGNORE);
  CHECK(buffer[0] == previous && buffer[49999] == previous && large[49999] == rank);
  free(buffer);
  MPI_Barrier(WORLD);
}

static void requests_persist_and_cancel(void) {
  int out, in, flag;
  MPI_Request pair[2];
  MPI_Status status;
  MPI_Recv_init(&in, 1, MPI_INT, previous, 3, WORLD, &pair[0]);
  MPI_Ssend_init(&out, 1, MPI_INT, next, 3, WORLD, &pair[1]);
  for (out = 0; out < 3; out++) {
    MPI_Startall(2, pair);
    do
      MPI_Testall(2, pair, &flag, MPI_STATUSES_IGNORE);
    while (!flag);
    CHECK(in == out);
  }
  MPI_Start(&pair[0]);
  MPI_Cancel(&pair[0]);
  MPI_Wait(&pair[0], &status);
  MPI_Test_cancelled(&status, &flag);
  CHECK(flag);
}

static void append_digits(void* from, void* into, int* count, MPI_Datatype* type) {
  const int* left = from;
  int* right = into;
  CHECK(*count == 1 && *type == MPI_2INT);
  right[0] += left[0] * right[1];
  right[1] *= left[1];
}

static void reductions_keep_rank_order(void) {
  int digits[2] = {rank + 1, 10}, sum = 0;
  long double half = 0.5L;
  struct {
    double value;
    int rank;
  } best = {rank % 3, rank};
  MPI_Op append;
  MPI_Request request;
  MPI_Op_create(append_digits, 0, &append);
  MPI_Iscan(&rank, &sum, 1, MPI_INT, MPI_SUM, WORLD, &request);
  MPI_Allreduce(MPI_IN_PLACE, digits, 1, MPI_2INT, append, WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &half, 1, MPI_LONG_DOUBLE, MPI_SUM, WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_Request pair[2];
  int least, most;
  MPI_Allreduce_init(&rank, &least, 1, MPI_INT, MPI_MIN, WORLD, MPI_INFO_NULL, &pair[rank % 2]);
  MPI_Allreduce_init(&rank, &most, 1, MPI_INT, MPI_MAX, WORLD, MPI_INFO_NULL, &pair[1 - rank % 2]);
  MPI_Startall(2, pair);
  MPI_Waitall(2, pair, MPI_STATUSES_IGNORE);
  CHECK(least == 0 && most == 5);
  CHECK(digits[0] == 123456 && best.value == 2 && best.rank == 2 && half == 3 && sum == rank * (rank + 1) / 2);
}

static void columns_become_rows(void) {
  int matrix[6][6], row[6];
  MPI_Datatype strided, column;
  for (int cell = 0; cell < 36; cell++)
    matrix[cell / 6][cell % 6] = rank == 4 ? cell : -1;
  MPI_Type_vector(6, 1, 6, MPI_INT, &strided);
  MPI_Type_create_resized(strided, 0, sizeof(int), &column);
  MPI_Type_commit(&column);
  MPI_Scatter(matrix, 1, column, row, 6, MPI_INT, 4, WORLD);
  CHECK(row[0] == rank && row[5] == 30 + rank);
}

static int count_deletion(MPI_Comm comm, int key, void* value, void* extra) {
  (void)comm, (void)key, (void)extra;
  deletions += *(int*)value;
  return MPI_SUCCESS;
}

static void grids_split_and_join(void) {
  int sizes[2] = {0, 0}, wraps[2] = {0, 1}, column[2] = {1, 0}, from, to, sum, key, one = 1;
  MPI_Comm grid, part, copy, bridge;
  MPI_Dims_create(size, 2, sizes);
  MPI_Cart_create(WORLD, 2, sizes, wraps, 0, &grid);
  MPI_Cart_shift(grid, 0, 1, &from, &to);
  CHECK(sizes[0] == 3 && from == (rank < 2 ? MPI_PROC_NULL : rank - 2) && to == (rank > 3 ? MPI_PROC_NULL : rank + 2));
  MPI_Cart_sub(grid, column, &part);
  MPI_Intercomm_create(part, 0, WORLD, 1 - rank % 2, 7, &bridge);
  MPI_Allreduce(&rank, &sum, 1, MPI_INT, MPI_SUM, bridge);
  CHECK(sum == (rank % 2 ? 0 + 2 + 4 : 1 + 3 + 5));
  MPI_Comm_create_keyval(MPI_COMM_DUP_FN, count_deletion, &key, NULL);
  MPI_Comm_set_attr(part, key, &one);
  MPI_Comm_dup(part, &copy);
  MPI_Comm_free(&copy);
  MPI_Comm_set_errhandler(part, MPI_ERRORS_RETURN);
  CHECK(MPI_Send(&one, 1, MPI_INT, 3, 0, part) == MPI_ERR_RANK);
  MPI_Comm_free(&part);
  CHECK(deletions == 2 && part == MPI_COMM_NULL);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(WORLD, &rank);
  MPI_Comm_size(WORLD, &size);
  CHECK(size == 6);
  next = (rank + 1) % size;
  previous = (rank + size - 1) % size;
  messages_keep_their_order();
  requests_persist_and_cancel();
  reductions_keep_rank_order();
  columns_become_rows();
  grids_split_and_join();
  if (rank == 0)
    puts("ok");
  return MPI_Finalize();
}
