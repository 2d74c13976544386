/* The threads' stacks: which words of them are roots, and clearing those that are stale. */
#ifndef API_LIBGC_THREADS_STACKS_H
#define API_LIBGC_THREADS_STACKS_H

/* With the world stopped, and inside suspend_with_frames: marks from every stack. */
void stacks_mark(void);

/* A frame leaves some of its words unwritten, and those keep what an earlier call had there alive.
 * GC_clear_stack zeroes the words below its caller, and this calls it one time in a few. */
void *stacks_clear_now_and_then(void *result);

#endif
