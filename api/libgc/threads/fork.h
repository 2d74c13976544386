/* The handlers for fork. See Note [Forking] in mutator.h. */
#ifndef API_LIBGC_THREADS_FORK_H
#define API_LIBGC_THREADS_FORK_H

#include <stdbool.h>

bool fork_install_handlers(void);

#endif
