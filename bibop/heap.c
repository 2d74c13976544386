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
  pool_init(&heap->pool, &heap->table, !options->small_pages);
  pool_init(&heap->code_pool, &heap->table, false);
  bibop_status status = backing_open(&heap->pool.backing, options);
  if (status != BIBOP_OK) {
    format_destroy(&heap->format);
    return error_set(error, status,
                     status == BIBOP_ERROR_MEMORY
                         ? "backing: jemalloc cannot make another arena"
                         : "backing: this build of bibop does not have the one asked for");
  }
  spaces_init(&heap->spaces, &heap->pool, &heap->code_pool);
  cards_init(&heap->cards, &heap->table);
  roots_init(&heap->roots);
  list_init(&heap->threads);
  return true;
}

void heap_destroy(struct bibop_heap *heap) {
  LIST_EACH (struct thread, thread, &heap->threads) free(thread);
  roots_destroy(&heap->roots);
  identities_destroy(&heap->identities);
  pool_destroy(&heap->code_pool);
  pool_destroy(&heap->pool);
  table_destroy(&heap->table);
  format_destroy(&heap->format);
}

bool heap_open_code_range(struct bibop_heap *heap, bibop_error *error) {
  return heap->code_range.run ||
         code_range_open(&heap->code_range, heap->options.code_space, &heap->code_pool.backing) ||
         error_set(error, BIBOP_ERROR_MEMORY, "cannot map %zu bytes for native code",
                   heap->options.code_space);
}

void heap_visit_roots(struct bibop_heap *heap, unsigned oldest, struct root_visitor *visitor) {
  visitor->name = "a BIBOP_ROOTS variable";
  LIST_EACH (struct thread, thread, &heap->threads)
    for (const bibop_scope *scope = thread->public.scope; scope; scope = scope->outer)
      for (void *const *slot = scope->slots; *slot; slot++) visitor->visit(*slot, visitor);
  roots_visit(&heap->roots, oldest, visitor);
}
