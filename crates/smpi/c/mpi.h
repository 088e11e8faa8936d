/* Gridloom's MPI. `gridloom mpicc` fills in the constants and the calls from the simulator's tables. */
#ifndef GRIDLOOM_MPI_H
#define GRIDLOOM_MPI_H
#include <stddef.h>
#ifdef __cplusplus
extern "C" {
#endif

#define MPI_VERSION 3
#define MPI_SUBVERSION 1

typedef int MPI_Comm, MPI_Group, MPI_Datatype, MPI_Op, MPI_Request, MPI_Message, MPI_Errhandler, MPI_Info, MPI_Win;
typedef int MPI_Fint;
typedef long MPI_Aint;
__extension__ typedef long long MPI_Count, MPI_Offset;
typedef struct MPI_Status {
  int MPI_SOURCE, MPI_TAG, MPI_ERROR, gridloom_cancelled;
  MPI_Count gridloom_bytes;
} MPI_Status;

typedef void MPI_User_function(void*, void*, int*, MPI_Datatype*);
typedef int MPI_Copy_function(int, int, void*, void*, void*, int*);
typedef int MPI_Delete_function(int, int, void*, void*);
typedef void MPI_Handler_function(MPI_Comm*, int*, ...);
typedef MPI_Copy_function MPI_Comm_copy_attr_function, MPI_Type_copy_attr_function;
typedef MPI_Delete_function MPI_Comm_delete_attr_function, MPI_Type_delete_attr_function;
typedef MPI_Handler_function MPI_Comm_errhandler_function, MPI_Comm_errhandler_fn;

#define MPI_BOTTOM ((void*)0)
#define MPI_IN_PLACE ((void*)-1)
#define MPI_STATUS_IGNORE ((MPI_Status*)0)
#define MPI_STATUSES_IGNORE ((MPI_Status*)0)
#define MPI_NULL_COPY_FN ((MPI_Copy_function*)0)
#define MPI_NULL_DELETE_FN ((MPI_Delete_function*)0)
#define MPI_COMM_NULL_COPY_FN MPI_NULL_COPY_FN
#define MPI_TYPE_NULL_COPY_FN MPI_NULL_COPY_FN
#define MPI_COMM_NULL_DELETE_FN MPI_NULL_DELETE_FN
#define MPI_TYPE_NULL_DELETE_FN MPI_NULL_DELETE_FN
#define MPI_COMM_DUP_FN MPI_DUP_FN
#define MPI_TYPE_DUP_FN MPI_DUP_FN
#define MPI_LONG_LONG MPI_LONG_LONG_INT
#define MPI_C_COMPLEX MPI_C_FLOAT_COMPLEX
#define MPI_Aint_add(base, offset) ((MPI_Aint)(base) + (MPI_Aint)(offset))
#define MPI_Aint_diff(one, other) ((MPI_Aint)(one) - (MPI_Aint)(other))

MPI_Copy_function MPI_DUP_FN;
double MPI_Wtime(void);
double PMPI_Wtime(void);
double MPI_Wtick(void);
int MPI_Pcontrol(int, ...);
/* TABLES */

/* Sampling and folding, as SimGrid spells them. */
int gridloom_sample(const char* site, int is_global, int most, double threshold, const char* tag);
void* gridloom_shared_malloc(size_t bytes);
#define GRIDLOOM_TEXT(line) #line
#define GRIDLOOM_SITE(line) __FILE__ ":" GRIDLOOM_TEXT(line)
#define GRIDLOOM_SAMPLE(start, test, step, is_global, most, threshold, tag)                                            \
  for (start; test; gridloom_sample_close(GRIDLOOM_SITE(__LINE__), tag), step)                                         \
    if (!gridloom_sample(GRIDLOOM_SITE(__LINE__), is_global, most, threshold, tag)) {                                  \
    } else
#define SMPI_SAMPLE_LOCAL(start, test, step, most, threshold) GRIDLOOM_SAMPLE(start, test, step, 0, most, threshold, "")
#define SMPI_SAMPLE_GLOBAL(start, test, step, most, threshold)                                                         \
  GRIDLOOM_SAMPLE(start, test, step, 1, most, threshold, "")
#define SMPI_SAMPLE_LOCAL_TAG(start, test, step, most, threshold, tag)                                                 \
  GRIDLOOM_SAMPLE(start, test, step, 0, most, threshold, tag)
#define SMPI_SAMPLE_GLOBAL_TAG(start, test, step, most, threshold, tag)                                                \
  GRIDLOOM_SAMPLE(start, test, step, 1, most, threshold, tag)
#define SMPI_SAMPLE_DELAY(seconds) for (smpi_execute(seconds); 0;)
#define SMPI_SAMPLE_FLOPS(flops) for (smpi_execute_flops(flops); 0;)
#define SMPI_SHARED_MALLOC(bytes) gridloom_shared_malloc(bytes)
#define SMPI_SHARED_FREE(block) gridloom_shared_free(block)

#ifdef __cplusplus
}
#endif
#endif
