/* Leak finding, for programs that mean to free every object themselves. */
#ifndef API_LIBGC_DEBUG_LEAKS_H
#define API_LIBGC_DEBUG_LEAKS_H

/* With the lock, between marking and sweeping: prints each dead object. */
void leaks_report(void);

#endif
