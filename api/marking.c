/* Entry points for callbacks inside a collection. The handle of after_marking is the tracer. */
#include "bibop_marking.h"

#include "collectors/trace/weak.h"

bool bibop_is_alive(bibop_marking *marking, void *slot) {
  return weak_update(((struct tracer *)marking)->heap, slot);
}

void bibop_keep(bibop_marking *marking, void *slot) { weak_revive((struct tracer *)marking, slot); }

void *bibop_visitor_data(const void *visitor) {
  return ((const struct root_visitor *)visitor)->data;
}

bool bibop_visitor_is_marking(const void *visitor) {
  return ((const struct root_visitor *)visitor)->is_marking;
}
