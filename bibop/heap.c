/* Putting a heap together and taking it apart. */
#include "bibop/heap.h"

#include "bibop/error.h"

#include <stdlib.h>

bool heap_init(struct bibop_heap *heap, const bibop_options *options, bibop_error *error) {
  heap->options = *options;
  heap->options.format = NULL; /* the embedder's copy need not outlive this call */
  if (!format_init(&heap->format, options->format, error)) {
    format_destroy(&heap->format);
    return false;
  }
  bibop_status status = pool_init(&heap->pool, &heap->table, options);
  if (status != BIBOP_OK) {
    format_destroy(&heap->format);
    return error_set(error, status,
                     status == BIBOP_ERROR_MEMORY
                         ? "backing: jemalloc cannot make another arena"
                         : "backing: this build of bibop does not have the one asked for");
  }
  spaces_init(&heap->spaces, &heap->pool);
  cards_init(&heap->cards, &heap->table);
  roots_init(&heap->roots);
  list_init(&heap->threads);
  return true;
}

void heap_destroy(struct bibop_heap *heap) {
  LIST_EACH (struct thread, thread, &heap->threads) free(thread);
  roots_destroy(&heap->roots);
  pool_destroy(&heap->pool);
  table_destroy(&heap->table);
  format_destroy(&heap->format);
}

void heap_visit_roots(struct bibop_heap *heap, unsigned oldest, struct root_visitor *visitor) {
  visitor->name = "a BIBOP_ROOTS variable";
  LIST_EACH (struct thread, thread, &heap->threads)
    for (const bibop_scope *scope = thread->public.scope; scope; scope = scope->outer)
      for (void *const *slot = scope->slots; *slot; slot++) visitor->visit(*slot, visitor);
  roots_visit(&heap->roots, oldest, visitor);
}
