/* What programs see of marking: the bounds of the heap, mark procedures, hooks and mark bits. */
#ifndef API_LIBGC_MARKS_H
#define API_LIBGC_MARKS_H

void marks_init(void);

/* With the lock: widens libgc's range of plausible heap addresses to take in every chunk. */
void marks_follow_heap(void);

/* With the world stopped: mark_begin, by the program's present settings. */
void marks_begin(void);

#endif
