/* The wrappers that gc.h puts in place of POSIX's calls. See launch.h. */
#include "api/libgc/threads/launch.h"

#include "api/libgc/abi.h"
#include "api/libgc/markers.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/threads.h"

#include <errno.h>
#include <stdlib.h>

struct launch {
  struct link link;
  pthread_t id;
  void *(*run)(void *);
  void *held; /* a root: the argument until the thread has it, and later the result */
  bool has_ended, is_detached, is_being_joined, is_held;
};

static struct link launches = {&launches, &launches};
static _Thread_local struct launch *own_launch;

void launch_mark(void) {
  assert_suspended();
  LIST_EACH (struct launch, launch, &launches) mark_word(&the_marking, (uintptr_t)launch->held);
}

static void drop(struct launch *launch) {
  assert_locked(&the_heap);
  list_remove(&launch->link);
  free(launch);
}

static struct launch *find(pthread_t id) {
  assert_locked(&the_heap);
  LIST_EACH (struct launch, launch, &launches)
    if (pthread_equal(launch->id, id) && !launch->is_being_joined) return launch;
  return NULL;
}

bool *launch_hold_of(pthread_t id) {
  assert_locked(&the_heap);
  LIST_EACH (struct launch, launch, &launches)
    if (pthread_equal(launch->id, id)) return &launch->is_held;
  return NULL;
}

static void end(void *data) {
  struct launch *launch = data;
  lock();
  own_launch = NULL;
  launch->has_ended = true;
  if (launch->is_detached) drop(launch);
  unlock();
}

static void *do_nothing(void *unused) { return unused; }

static void *begin(void *data) {
  struct launch *launch = own_launch = data;
  bool is_held = enter()->is_held = launch->is_held;
  void *volatile passed = launch->held;
  launch->held = NULL;
  launch->is_held = false;
  unlock();
  if (is_held) GC_do_blocking(do_nothing, NULL); /* which returns when it is released */
  pthread_cleanup_push(end, launch);
  launch->held = passed = launch->run(passed);
  pthread_cleanup_pop(true);
  return passed;
}

/* The lock is held until the record is complete, and the new thread starts by waiting for it. */
int GC_pthread_create(pthread_t *id, const pthread_attr_t *attributes, void *(*run)(void *),
                      void *argument) {
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes) pthread_attr_getdetachstate(attributes, &state);
  struct launch *launch = malloc(sizeof *launch);
  if (!launch) return EAGAIN;
  enter();
  markers_allow();
  *launch = (struct launch){
      .run = run, .held = argument, .is_detached = state == PTHREAD_CREATE_DETACHED};
  int error = pthread_create(&launch->id, attributes, begin, launch);
  if (error) {
    free(launch);
  } else {
    /* An earlier thread of this id was joined or detached without the wrappers. */
    struct launch *stale = find(*id = launch->id);
    if (stale && stale->has_ended) drop(stale);
    list_push(&launches, &launch->link);
  }
  unlock();
  return error;
}

static void stop_joining(void *launch) {
  lock();
  if (launch) ((struct launch *)launch)->is_being_joined = false;
  unlock();
}

int GC_pthread_join(pthread_t id, void **result) {
  lock();
  struct launch *volatile launch = find(id);
  if (launch && launch->is_detached) launch = NULL;
  if (launch) launch->is_being_joined = true;
  unlock();
  volatile int error = 0;
  pthread_cleanup_push(stop_joining, launch);
  error = pthread_join(id, result);
  pthread_cleanup_pop(error != 0);
  if (error || !launch) return error;
  lock();
  drop(launch);
  unlock();
  return 0;
}

int GC_pthread_detach(pthread_t id) {
  lock();
  struct launch *launch = find(id);
  int error = pthread_detach(id);
  if (!error && launch) launch->is_detached = true;
  if (!error && launch && launch->has_ended) drop(launch);
  unlock();
  return error;
}

void GC_pthread_exit(void *result) {
  if (own_launch) own_launch->held = result;
  pthread_exit(result);
}

/* These need no care: a collection disables cancellation, and holds the loader's lock. */
int GC_pthread_cancel(pthread_t id) { return pthread_cancel(id); }
void *GC_dlopen(const char *path, int mode) { return dlopen(path, mode); }
