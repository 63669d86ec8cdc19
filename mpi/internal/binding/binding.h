// The few calls of MPI that package binding needs. Its handles and constants are macros whose types differ between
// implementations, so Go sees a communicator only inside a struct. MPI's default is to abort on any error.

#include <mpi.h>

typedef struct {
	MPI_Comm comm;
} group;

// start returns 0 if the library cannot work in a program with several threads.
int start(group *world);
void finish(void);
void abort_all(group g, int code);

int group_size(group g);
int group_rank(group g);
int neighbours(group g);
// first returns 0 to the processes that it leaves out.
int first(group g, int n, group *part);

void sum(group g, int root, double *values, int count);
void share(group g, int root, void *data, int bytes);
