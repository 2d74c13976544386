/* Makes the library's requests to the system fail. It works in a program that is linked with the
 * library's objects and with the --wrap flags in tests/meson.build. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include <stdbool.h>
#include <stddef.h>

/* From now on requests are numbered from 1, and those from `first` to `last` fail. */
void faults_between(size_t first, size_t last);

/* From now on about one request in `period` fails; none, if that is 0. */
void faults_at_random(size_t period);

size_t faults_injected(void);

#endif
