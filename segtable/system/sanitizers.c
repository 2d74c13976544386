/* See sanitizers.h. The functions are declared here, since a compiler may lack their headers. */
#include "segtable/system/sanitizers.h"

#include "segtable/system/os.h"

#include <string.h>

void add_root_region(const void *base, size_t bytes) WEAK_SYMBOL(__lsan_register_root_region);
void remove_root_region(const void *base, size_t bytes) WEAK_SYMBOL(__lsan_unregister_root_region);

/* In spite of their names, these cover writes too. */
void begin_ignoring(const char *file, int line) WEAK_SYMBOL(AnnotateIgnoreReadsBegin);
void end_ignoring(const char *file, int line) WEAK_SYMBOL(AnnotateIgnoreReadsEnd);

bool leaks_are_sought(void) { return add_root_region; }

void sanitizers_add_roots(const void *base, size_t bytes) {
  if (add_root_region && base) add_root_region(base, bytes);
}

void sanitizers_remove_roots(const void *base, size_t bytes) {
  if (remove_root_region && base) remove_root_region(base, bytes);
}

void sanitizers_scrub(uintptr_t address, size_t bytes) {
  if (!leaks_are_sought()) return;
  os_set_addressable(address, bytes, true);
  memset((void *)address, 0, bytes);
}

void sanitizers_ignore_thread(bool ignore) {
  if (only_host_is_watched() && begin_ignoring)
    (ignore ? begin_ignoring : end_ignoring)(__FILE__, __LINE__);
}
