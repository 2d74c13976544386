/* Every option at its least and its greatest, alone and in pairs. */
#include "support/fixture.h"

#include <bibop_weak.h>
#include <stdio.h>

TestSuite(extremes, .fini = close_heap, .timeout = 300);

/* heap-size cannot be tried at its greatest, which no machine has; 6M is all that the run uses. */
static const char *const settings[] = {"nursery=4K",
                                       "nursery=64T",
                                       "generations=1",
                                       "generations=15",
                                       "growth=1",
                                       "growth=10000",
                                       "heap-limit=2M",
                                       "heap-limit=64T",
                                       "heap-size=4K",
                                       "heap-size=6M",
                                       "step-us=1",
                                       "step-us=1000000",
                                       "workers=1",
                                       "workers=64",
                                       "pause-ms=1",
                                       "pause-ms=1000000",
                                       "stall-ms=1",
                                       "stall-ms=86400000",
                                       "sample=4K",
                                       "sample=64T",
                                       "code-space=4M",
                                       "code-space=1G",
                                       "census=1",
                                       "census=99",
                                       "small-pages",
                                       "scheduling=idle",
                                       "scheduling=rr priority=1",
                                       "scheduling=fifo priority=99"};

static void ignore_event(void *data, const bibop_event *event) { (void)data, (void)event; }
static void ignore_fault(void *data, const bibop_error *fault) { (void)data, (void)fault; }

/* Keeps 7 MiB, or what fits, and then makes garbage. Only the least limit may refuse anything. */
static void run_with(const char *text) {
  enum { CHUNKS = 7 * 256 };
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  intptr_t kept = 0;
  bool done = true;
  for (; done && kept < CHUNKS; kept++) {
    bibop_value *bytes = bibop_new_array(t, bytes_type, 4000), pair = 0;
    if (bytes) bytes[1] = (bibop_value)kept;
    if (bytes) pair = bibop_cons(t, (bibop_value)bytes + BIBOP_TAG_OBJECT, list);
    if (!(done = pair)) break;
    list = pair;
  }
  cr_assert(done || (stats().limit_bytes == 2 * MIB && kept > 100), "%s: %s", text,
            bibop_last_error(t)->message);
  for (int i = 0; done && i < 500; i++) new_bytes(4000);
  if (done)
    require(bibop_account(t, (ptrdiff_t)1 << 46) && bibop_account(t, -((ptrdiff_t)1 << 46)));
  collect(BIBOP_OLDEST);
  for (; kept-- > 0; list = CDR(list))
    if (slots_of(CAR(list))[0] != (bibop_value)kept) cr_assert_fail("%s", text);
}

static void try_pair(bibop_collector collector, const char *first, const char *second) {
  char text[100];
  (void)snprintf(text, sizeof text, "%s %s", first, second);
  bibop_options options = {.format = bibop_scheme_format(),
                           .collector = collector,
                           .ignore_environment = true,
                           .on_event = ignore_event,
                           .on_fault = ignore_fault};
  bibop_error error;
  cr_assert(bibop_options_parse(&options, text, &error), "%s", error.message);
  if (options.census) (void)snprintf(options.profile, sizeof options.profile, "/dev/null");
  if (!(heap = bibop_heap_create(&options, &error))) {
    bool has_priority = options.scheduling >= BIBOP_SCHED_FIFO;
    expect_text(error.message, options.priority && !has_priority ? "needs scheduling"
                                                                 : "more than the heap limit");
    return;
  }
  t = bibop_attach(heap);
  bytes_type = bibop_define(t, &(bibop_layout){"bytes", 8, .tail = BIBOP_TAIL_BYTES});
  run_with(text);
  close_heap();
}

static void try_all(bibop_collector collector) {
  for (size_t i = 0; i < sizeof settings / sizeof *settings; i++)
    for (size_t k = 0; k <= i; k++) try_pair(collector, settings[i], settings[k]);
}

Test(extremes, the_generational_collector_keeps_its_data) { try_all(BIBOP_GENERATIONAL); }
Test(extremes, so_does_the_real_time_one) { try_all(BIBOP_REALTIME); }
Test(extremes, so_does_none) { try_all(BIBOP_NO_COLLECTOR); }

/* The goal that heap-size sets is kept until well after the live data has filled it. */
Test(extremes, live_data_outgrows_a_heap_size_with_the_least_growth) {
  open_heap("collector=realtime workers=1 growth=1 heap-size=32M");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (size_t i = 0; i < 40 * MIB / 4096; i++, churn(12 * KIB)) {
    bibop_value bytes = new_bytes(4000);
    list = cons(bytes, list);
  }
  cr_assert_lt(stats().peak_resident_bytes, 64 * MIB);
}
