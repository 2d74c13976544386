/* Sets up a heap, and runs a program on it in each thread. */
#include "model/program.h"

#include <bibop_code.h>
#include <bibop_weak.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void trace_roots(void *data, bibop_visit *visit, void *visitor) {
  struct program *p = data;
  for (size_t i = 0; i < SORT; i++) visit(&p->values[TRACED + i], visitor);
}

/* A try counts only once no other thread is at work, since until then they may fill the heap. */
static int try_was_alone(const struct program *p) {
  if (!__atomic_load_n(&p->common->stepping, __ATOMIC_RELAXED)) return 1;
  bibop_block(p->thread, true);
  nanosleep(&(struct timespec){0, 1000000}, NULL);
  bibop_block(p->thread, false);
  return 0;
}

/* Each of these two gets what the program still lacks, and returns whether it has it all. */

static bool get_roots(struct program *p) {
  bibop_thread *t = p->thread;
  if (!p->range && !(p->range = bibop_add_roots(t, "range", &p->values[RANGED], SORT)))
    return false;
  if (!p->tracer && !(p->tracer = bibop_add_root_tracer(t, "tracer", trace_roots, p))) return false;
  if (!p->held_range && !(p->held_range = bibop_add_roots(t, "held", p->held_values, HELD)))
    return false;
  bibop_value *bare = &p->bare_pointers[BARE_ROOTS / 2];
  if (!p->bare_range && !(p->bare_range = bibop_add_bare_roots(t, "bare", bare, BARE_ROOTS / 2)))
    return false;
  for (size_t i = 0; i < SORT; i++)
    if (!p->handles[i] && !(p->handles[i] = bibop_handle_new(t, 0))) return false;
  return true;
}

static bool get_objects(struct program *p) {
  bibop_thread *t = p->thread;
  if (!p->guardian && !(p->guardian = bibop_guardian_new(t))) return false;
  if (!p->stack && !(p->stack = bibop_stack_new(t, 0, NULL))) return false;
  p->calls.stack = bibop_stack_new(t, 0, NULL);
  return p->calls.stack != NULL;
}

/* Asks again for as long as memory is refused. What finished threads have pinned or made static can
 * fill lent memory for good. A thread that comes after them then has no objects, and takes no
 * steps. */
static bool get_ready(struct program *p, volatile bibop_value *on_stack) {
  for (int tries = 0; !p->shadow.failure; tries += try_was_alone(p)) {
    bool has_roots = get_roots(p) && unnamed_begin(p, on_stack);
    if (has_roots && get_objects(p)) return true;
    require(p, bibop_last_error(p->thread)->status == BIBOP_ERROR_MEMORY);
    if (tries < 1000) continue;
    require(p, has_roots && p->config->lent_bytes &&
                   __atomic_load_n(&p->common->halfway, __ATOMIC_RELAXED));
    break;
  }
  return false;
}

static void run_steps(struct program *p) {
  bibop_thread *t = p->thread;
  bibop_value *v = &p->values[SCOPED], *tables = p->table_values, *bare = p->bare_pointers;
  volatile bibop_value on_stack[PLACE_WORDS] = {0};
  BIBOP_ROOTS(t, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
  BIBOP_ROOTS(t, p->token, p->guardian, tables[0], tables[1], tables[2]);
  BIBOP_BARE_ROOTS(t, bare[0], bare[1], bare[2], bare[3]);
  if (!get_ready(p, on_stack)) return;
  bibop_claim_roots(t, below(p, 2) ? p->range : p->tracer);
  if (below(p, 2)) bibop_stack_claim(t, p->stack);
  if (below(p, 2)) bibop_stack_claim(t, p->calls.stack);
  __atomic_add_fetch(&p->common->stepping, 1, __ATOMIC_RELAXED);
  for (size_t i = 0; i <= p->config->steps && !p->shadow.failure; i++) {
    if (i % p->config->steps == 0) compare_after_request(p, bibop_collect(t, BIBOP_OLDEST));
    if (i == p->config->steps / 2) __atomic_store_n(&p->common->halfway, true, __ATOMIC_RELAXED);
    step(p);
  }
  safepoints_end(p);
  sharing_drop(p);
  regions_unwind(p, 0);
  unnamed_drop(p);
}

/* Half of the threads leave their detaching to the library. */
static void *run_program(void *program) {
  struct program *p = program;
  while (!(p->thread = bibop_attach(p->common->heap))) {
  }
  bibop_thread *t = p->thread;
  run_steps(p);
  bibop_stack_free(t, p->stack);
  bibop_stack_free(t, p->calls.stack);
  for (size_t i = 0; i < SORT; i++) bibop_handle_free(t, p->handles[i]);
  bibop_remove_roots(t, p->range);
  bibop_remove_roots(t, p->tracer);
  bibop_remove_roots(t, p->held_range);
  bibop_remove_roots(t, p->bare_range);
  bibop_remove_roots(t, p->unnamed.roots);
  if (p->calls.stack) __atomic_sub_fetch(&p->common->stepping, 1, __ATOMIC_RELAXED);
  __atomic_store_n(&p->common->halfway, true, __ATOMIC_RELAXED);
  if (p->shadow.failure) (void)snprintf(p->failure, sizeof p->failure, "%s", p->shadow.failure);
  if (below(p, 2)) bibop_detach(t);
  return NULL;
}

/* Lends the heap unaligned pieces of one block, from the top down, with gaps between them. */
static void lend(struct program *p, char *block, size_t bytes) {
  for (size_t piece; bytes > 20000; bytes -= piece) {
    piece = 20000 + below(p, bytes / 4);
    if (piece > bytes) piece = bytes;
    require(p, bibop_add_memory(p->thread, block + bytes - piece, piece - below(p, 4000)));
  }
}

/* Returns the first failure, or NULL. */
static const char *run_threads(struct program *host, struct program *programs,
                               struct model_report *report) {
  const struct model_config *config = host->config;
  pthread_t threads[MODEL_MAX_THREADS];
  size_t count = config->threads ? config->threads : 1;
  const char *failure = NULL;
  bibop_block(host->thread, true);
  if (config->arm) config->arm(true);
  for (size_t i = 0; i < count; i++) {
    programs[i] = *host;
    programs[i].random += programs[i].number = i;
    /* With an odd seed, the last thread comes to a heap that is in full use. */
    while (i && i == count - 1 && config->seed % 2 &&
           !__atomic_load_n(&host->common->halfway, __ATOMIC_RELAXED))
      nanosleep(&(struct timespec){0, 100000}, NULL);
    while (pthread_create(&threads[i], NULL, run_program, &programs[i])) {
    }
  }
  for (size_t i = 0; i < count; i++) {
    pthread_join(threads[i], NULL);
    if (!failure && programs[i].failure[0]) failure = programs[i].failure;
    report->failed_allocations += programs[i].failed_allocations;
    report->saved += programs[i].saved;
    report->reservations += programs[i].reservations;
    report->emptied += programs[i].emptied;
    report->broken_by_regions += programs[i].broken_by_regions;
    report->freed += __atomic_load_n(&programs[i].mortals.freed, __ATOMIC_RELAXED);
    report->broken_slots += programs[i].shadow.broken_slots;
    report->guests += programs[i].guests;
    host->balance += programs[i].balance;
    shadow_destroy(&programs[i].shadow);
  }
  if (config->arm) config->arm(false);
  bibop_block(host->thread, false);
  if (failure) return failure;
  require(host, bibop_verify(host->thread));
  if (count > 1) sharing_end(host);
  if (host->balance) fail(host, "a shared object was lost or doubled");
  bibop_get_stats(host->thread, &report->stats);
  return host->shadow.failure;
}

/* The seed decides whether values are displaced, and whether there are variants. The library takes
 * other paths without them, so some runs have neither. */
static void choose_embedding(struct program *host, bibop_format *format) {
  struct common *common = host->common;
  below(host, 1);
  common->how = representations[host->config->representation];
  common->has_variants = below(host, 3) && !common->how.callbacks;
  if ((common->options.format = common->how.format()) && !below(host, 3)) {
    *format = *common->options.format;
    displace(&common->how, format, below(host, 1000));
    common->options.format = format;
  }
  host->embedding.how = &common->how;
  host->shadow.broken = common->options.format ? common->options.format->broken : 0;
}

static void create_heap(struct program *host, bibop_error *error) {
  bibop_options *options = &host->common->options;
  if (!bibop_options_parse(options, host->config->options, error)) return;
  host->common->heap = bibop_heap_create(options, error);
  host->shadow.is_realtime = options->collector == BIBOP_REALTIME;
  host->shadow.has_old_cycles = options->concurrent != BIBOP_CONCURRENT_OFF;
  host->shadow.has_no_collector = options->collector == BIBOP_NO_COLLECTOR;
  host->shadow.never_moves = options->collector != BIBOP_GENERATIONAL || options->no_moving;
  host->embedding.is_parsed = options->conservative;
  mortals_begin(host);
}

/* Returns the first fault of the free callbacks, or NULL. */
static const char *destroy_heap(struct common *common, struct program *programs, size_t count) {
  bibop_heap_destroy(common->heap);
  const char *failure = common->fault;
  for (size_t i = 0; i < count; i++) {
    const char *fault = mortals_end(&programs[i].mortals);
    if (!failure) failure = fault;
  }
  return failure;
}

struct model_report model_run(const struct model_config *config) {
  struct model_report report = {0};
  struct common common = {.options = {.generations = config->generations,
                                      .backing = config->backing,
                                      .ignore_environment = true,
                                      .data = &common,
                                      .concurrent = BIBOP_CONCURRENT_OFF}};
  struct program host = {config, &common, .random = config->seed};
  /* In static data or on a stack, every root of theirs would be an ambiguous one too. */
  size_t count = config->threads ? config->threads : 1;
  struct program *programs = reallocarray(NULL, count, sizeof *programs);
  if (!programs) abort();
  memset(programs, 0, count * sizeof *programs);
  bibop_format displaced;
  bibop_error error = {0};
  choose_embedding(&host, &displaced);
  create_heap(&host, &error);
  char *block = malloc(config->lent_bytes + 1);
  const char *failure = error.message;
  if ((host.thread = bibop_attach(common.heap))) {
    lend(&host, block, config->lent_bytes);
    require(&host, embedding_define(&host.embedding, host.thread) && sharing_begin(&host) &&
                       regions_begin(&host));
    failure = host.shadow.failure ? host.shadow.failure : run_threads(&host, programs, &report);
  }
  /* The message may be the heap's own. */
  if (failure) (void)snprintf(host.failure, sizeof host.failure, "%s", failure);
  const char *fault = destroy_heap(&common, programs, count);
  if (failure || fault)
    (void)snprintf(
        report.failure, sizeof report.failure,
        "seed %" PRIu64 ", %s%s, %u generations, backing %d, %u threads, \"%s\"%s%s%s: %s",
        config->seed, common.options.format == &displaced ? "displaced " : "", common.how.name,
        config->generations, config->backing, config->threads, config->options,
        config->regions ? ", regions" : "", config->mostly_weak ? ", mostly weak" : "",
        config->hoard ? ", a hoard" : "", failure ? host.failure : fault);
  free(programs);
  free(block);
  return report;
}
