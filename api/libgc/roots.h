/* The roots that lie in no stack: the static data of every loaded module, added ranges, and
 * thread-local data. */
#ifndef LIBGC_ROOTS_H
#define LIBGC_ROOTS_H

/* With the world stopped. Call it inside os_hold_loader: a thread could otherwise be stopped with
 * the loader's lock, or with half a library unmapped. */
void roots_mark(void);

/* With the lock: prints the static data and the added ranges. */
void roots_dump(void);

#endif
