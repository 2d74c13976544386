/* How many threads mark, and when they are started. Mark procedures then run on several threads at
 * once, so gc.h has none start until the program has asked, or has threads of its own. */
#ifndef API_LIBGC_MARKERS_H
#define API_LIBGC_MARKERS_H

#include <stddef.h>

/* As the heap is made: the environment's two numbers, or 0, and the cores that are usable. */
void markers_choose(size_t markers, size_t processors, size_t cores);

/* The rest need the lock, and the world running. */

void markers_allow(void);

/* They would keep a process from ending with its last thread. So they end when no thread is
 * registered, and a collection starts them again. */
void markers_end(void);
void markers_resume(void);

/* For the child of a fork, which has none until it asks again. */
void markers_forget(void);

#endif
