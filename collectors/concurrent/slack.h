/* Finding out when a core has nothing else to do, for a collector that is to use only that time.
 *
 * A thread of the policy SCHED_IDLE must hold no lock that others want: it may not run again for a
 * second, no ordinary thread can lend it its priority, and it may lack the right to raise its own.
 * So the thread with that policy only answers an ordinary one, to show that it has got to run.
 */
#ifndef COLLECTORS_CONCURRENT_SLACK_H
#define COLLECTORS_CONCURRENT_SLACK_H

#include "segtable/system/os_thread.h"

struct slack {
  struct os_thread thread;
  uint32_t questions, answers;
  bool is_closing;
};

/* Starts the thread that answers. The caller then sets its scheduling policy. */
bool slack_start(struct slack *slack, const char *name, const struct os_placement *placement);
void slack_stop(struct slack *slack);

/* Returns once that thread has run. */
void slack_await(struct slack *slack);

#endif
