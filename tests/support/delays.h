/* Holds the library's threads up at random, so that rare interleavings become common. It works in a
 * program that is linked with the library's objects and with the --wrap flags in tests/meson.build.
 */
#ifndef TESTS_DELAYS_H
#define TESTS_DELAYS_H

#include <stddef.h>

/* From now on about one in `period` of these is delayed, or none if that is 0: trying a lock,
 * letting go of one, and reading the clock, as a step does between its portions of work. */
void delays_at_random(size_t period);

size_t delays_injected(void);

#endif
