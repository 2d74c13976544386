/* Allocation for the other entry points. */
#ifndef API_ALLOCATE_H
#define API_ALLOCATE_H

#include "bibop/regions/region.h"

/* Uninitialised room in generation 0 for a built-in object. May collect. */
void *allocate_builtin(struct thread *thread, bibop_metatype metatype, size_t bytes);

/* The same, but it never collects, and leaves the area and any reservation as they are. It returns
 * NULL, with no error, if there is no room. */
void *allocate_if_room(struct thread *thread, bibop_metatype metatype, size_t bytes);

/* Room for one object, in a region that is not finite. May collect. */
void *allocate_in_region(struct region *region, size_t bytes);

bool check_size(struct thread *thread, size_t bytes);

/* The size of an object of this type and length, header included; or 0, with an error, if either is
 * invalid. */
size_t typed_size(struct thread *thread, bibop_type type, const struct layout *layout,
                  size_t length);
/* Initialises such an object, and returns its untagged pointer. */
void *typed_initialise(char *start, bibop_type type, const struct layout *layout, size_t length,
                       size_t bytes);

#endif
