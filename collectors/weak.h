/* What follows the trace of strong pointers (paper, section 5.4): ephemerons, then guardians, and
 * last the weak pointers and identity hashes of all that did not survive either. */
#ifndef COLLECTORS_WEAK_H
#define COLLECTORS_WEAK_H

#include "collectors/tracer.h"

void weak_finish(struct tracer *tracer);

#endif
