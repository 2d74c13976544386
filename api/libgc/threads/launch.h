/* What passes to and from a thread that GC_pthread_create starts. */
#ifndef API_LIBGC_THREADS_LAUNCH_H
#define API_LIBGC_THREADS_LAUNCH_H

#include <pthread.h>
#include <stdbool.h>

/* With the world stopped: marks the argument of each thread that has yet to start, and the result
 * of each that has yet to be joined. */
void launch_mark(void);

/* With the lock. GC_suspend_thread takes a thread that has yet to register, or has ended, as well.
 * This is where it says so; or NULL, if the thread was not started here or has been joined. */
bool *launch_hold_of(pthread_t id);

#endif
