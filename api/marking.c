/* Entry points for the callback after marking. Its handle is the tracer. */
#include "bibop_marking.h"

#include "collectors/trace/weak.h"

bool bibop_is_alive(bibop_marking *marking, void *slot) {
  return weak_update(((struct tracer *)marking)->heap, slot);
}

void bibop_keep(bibop_marking *marking, void *slot) { weak_revive((struct tracer *)marking, slot); }
