/* Toggle references, which the program makes strong or weak before each collection. All of these
 * are called with the heap's lock. */
#ifndef API_LIBGC_FINALIZATION_TOGGLES_H
#define API_LIBGC_FINALIZATION_TOGGLES_H

/* With the world running: asks the program about each, and frees those that have been dropped. */
void toggles_update(void);

/* With the world stopped: marks the strong ones; and, after all marking, drops the dead ones. */
void toggles_mark(void);
void toggles_drop_dead(void);

#endif
