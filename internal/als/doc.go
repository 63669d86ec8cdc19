// Package als is the module's one alternating least-squares loop. From the inside out:
//
//	Sweeper     one sweep of the paper's Algorithm 1, and the only place where a block is updated
//	Target      what is fitted: a fixed tensor, one with gaps, an operator's measurements, or one process's slab
//	Loop        the sweep with momentum, a Ridge and balanced blocks
//	Run         the rules that end a Descent, and its progress
//	Fit         the accelerated method: annealed starts on ever more exact Levels of one Problem
//	Path        the choice of a ridge by held-out data
//	BestOf      the best of several starts
//	SelectRank  the search for a rank
//
// All of it works in units in which the data has an RMS of about 1. Each block of a model takes an equal share of
// that scaling, which leaves the iterates as they are but keeps them from overflow.
package als
