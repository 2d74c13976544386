/* A conservative collection. */
#ifndef LIBGC_COLLECT_H
#define LIBGC_COLLECT_H

#include "api/libgc/abi.h"

/* Call it after `enter`. Returns false if collection is disabled, or if `should_stop` is not NULL
 * and has said to stop. With `shrink` it gives back all the memory that it can. */
bool collect(bool shrink, GC_stop_func should_stop);

/* The bytes that the last collection freed, and all those before it. */
extern struct reclaimed { size_t latest, earlier; } reclaimed;

#endif
