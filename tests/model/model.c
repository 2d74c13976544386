/* Sets up a heap and its roots, and runs the program on it. */
#include "model/program.h"

#include <bibop_code.h>
#include <bibop_weak.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void trace_roots(void *data, bibop_visit *visit, void *visitor) {
  struct program *p = data;
  for (size_t i = 0; i < SORT; i++) visit(&p->values[TRACED + i], visitor);
}

static void run_program(struct program *p) {
  bibop_thread *t = p->thread;
  bibop_value *v = &p->values[SCOPED];
  BIBOP_ROOTS(t, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
  require(p, bibop_add_roots(t, "range", &p->values[RANGED], SORT));
  require(p, bibop_add_root_tracer(t, "tracer", trace_roots, p));
  for (size_t i = 0; i < SORT; i++) require(p, (p->handles[i] = bibop_handle_new(t, 0)) != NULL);
  require(p, (p->guardian = bibop_handle_new(t, bibop_guardian_new(t))) != NULL);
  require(p, (p->stack = bibop_stack_new(t, 0, NULL)) != NULL);
  require(p, bibop_collect(t, BIBOP_OLDEST));
  compare_if_collected(p);
  for (size_t i = 0; i < p->config->steps && !p->shadow.failure; i++) step(p);
  if (p->shadow.failure) return;
  require(p, bibop_collect(t, BIBOP_OLDEST) && bibop_verify(t));
  compare_if_collected(p);
}

/* Lends the heap unaligned pieces of one block, from the top down, with gaps between them. */
static void lend(struct program *p, char *block, size_t bytes) {
  for (size_t piece; bytes > 20000; bytes -= piece) {
    piece = 20000 + below(p, bytes / 4);
    if (piece > bytes) piece = bytes;
    require(p, bibop_add_memory(p->thread, block + bytes - piece, piece - below(p, 4000)));
  }
}

struct model_report model_run(const struct model_config *config) {
  struct model_report report = {0};
  const struct representation *how = &representations[config->representation];
  struct program p = {config, .embedding.how = how, .random = config->seed};
  bibop_options options = {.format = how->format(),
                           .generations = config->generations,
                           .backing = config->backing,
                           .ignore_environment = true};
  p.shadow.broken = options.format ? options.format->broken : 0;
  bibop_error error = {0};
  bibop_heap *heap = bibop_options_parse(&options, config->options, &error)
                         ? bibop_heap_create(&options, &error)
                         : NULL;
  char *block = malloc(config->lent_bytes + 1);
  if ((p.thread = bibop_attach(heap))) {
    lend(&p, block, config->lent_bytes);
    require(&p, embedding_define(&p.embedding, p.thread));
    run_program(&p);
    bibop_get_stats(p.thread, &report.stats);
  } else {
    fail(&p, error.message);
  }
  if (p.shadow.failure)
    (void)snprintf(report.failure, sizeof report.failure,
                   "seed %" PRIu64 ", %s, %u generations, backing %d, \"%s\": %s", config->seed,
                   how->name, config->generations, config->backing, config->options,
                   p.shadow.failure);
  report.failed_allocations = p.failed_allocations;
  report.saved = p.saved;
  shadow_destroy(&p.shadow);
  bibop_heap_destroy(heap);
  free(block);
  return report;
}
