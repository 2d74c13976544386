/* Turning the embedder's options and BIBOP_OPTIONS into those that a heap runs with. */
#ifndef API_OPTIONS_H
#define API_OPTIONS_H

#include "bibop_types.h"

#define MIN_HEAP_LIMIT ((size_t)2 << 20)

/* `given` may be NULL. */
bool options_resolve(bibop_options *options, const bibop_options *given, bibop_error *error);

#endif
