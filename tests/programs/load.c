/* Uses the library at argv[1] as a foreign-function interface would: through dlopen, and through
 * the exported copies of the inline functions. */
#include <bibop.h>
#include <dlfcn.h>
#include <stdio.h>

#define CALL(function) ((__typeof__(function) *)dlsym(library, #function))

int main(int argc, char **argv) {
  void *library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
  if (!library) {
    (void)fprintf(stderr, "%s\n", dlerror());
    return 1;
  }
  bibop_heap *heap = CALL(bibop_heap_create)(NULL, NULL);
  bibop_thread *thread = CALL(bibop_attach)(heap);
  bibop_type type = CALL(bibop_define)(thread, &(bibop_layout){"cell", .size = 8, .pointers = 1});
  for (int i = 0; i < 500000; i++) {
    void *cell = CALL(bibop_new)(thread, type);
    CALL(bibop_store)(thread, cell, (bibop_value)cell);
  }
  bibop_stats stats;
  CALL(bibop_get_stats)(thread, &stats);
  CALL(bibop_heap_destroy)(heap);
  return stats.collections == 0 || dlclose(library) != 0;
}
