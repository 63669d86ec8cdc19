#include "binding.h"

#include <sched.h>
#include <signal.h>
#include <time.h>

// start keeps Go's handlers of faults, which some MPI libraries replace with their own. Go turns a fault in a mapped file
// into an error, and cannot run a handler that is not on a stack of its own (package os/signal, "Go programs that use cgo").
int start(group *world) {
	enum { faults = 3 };
	const int signals[faults] = {SIGSEGV, SIGBUS, SIGFPE};
	struct sigaction ours[faults];
	for (int i = 0; i < faults; i++) sigaction(signals[i], NULL, &ours[i]);
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	for (int i = 0; i < faults; i++) sigaction(signals[i], &ours[i], NULL);
	world->comm = MPI_COMM_WORLD;
	return provided >= MPI_THREAD_FUNNELED;
}

void finish(void) { MPI_Finalize(); }

void abort_all(group g, int code) { MPI_Abort(g.comm, code); }

int group_size(group g) {
	int size;
	MPI_Comm_size(g.comm, &size);
	return size;
}

int group_rank(group g) {
	int rank;
	MPI_Comm_rank(g.comm, &rank);
	return rank;
}

int neighbours(group g) {
	group machine;
	MPI_Comm_split_type(g.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine.comm);
	int size = group_size(machine);
	MPI_Comm_free(&machine.comm);
	return size;
}

int first(group g, int n, group *part) {
	int rank = group_rank(g);
	MPI_Comm_split(g.comm, rank < n ? 0 : MPI_UNDEFINED, rank, &part->comm);
	return rank < n;
}

// A message of up to short_bytes needs only a few polls to get through, so its wait may sleep between them.
static const double short_bytes = 1024;
// It does after patience seconds, which is longer than processes with equal slabs wait for one another. It then sleeps for
// a share of the time so far, which bounds what it can lose, and never for longer than patience.
static const double patience = 0.02, nap_share = 0.01;

// await takes the place of MPI_Wait, which in some libraries spins without a pause. That wastes a core for each process
// that has no slab, and with more processes than cores it holds up the very one that is awaited.
static void await(MPI_Request *request, double bytes) {
	double start = MPI_Wtime();
	for (;;) {
		int done;
		MPI_Test(request, &done, MPI_STATUS_IGNORE);
		if (done) return;
		double waited = MPI_Wtime() - start;
		if (bytes > short_bytes || waited < patience) {
			sched_yield();
			continue;
		}
		double nap = nap_share * waited < patience ? nap_share * waited : patience;
		nanosleep(&(struct timespec){.tv_nsec = 1e9 * nap}, NULL);
	}
}

void sum(group g, int root, double *values, int count) {
	MPI_Request request;
	int is_root = group_rank(g) == root;
	MPI_Ireduce(is_root ? MPI_IN_PLACE : values, is_root ? values : NULL, count, MPI_DOUBLE, MPI_SUM, root, g.comm, &request);
	await(&request, (double)sizeof(double) * count);
}

void share(group g, int root, void *data, int bytes) {
	MPI_Request request;
	MPI_Ibcast(data, bytes, MPI_BYTE, root, g.comm, &request);
	await(&request, bytes);
}
