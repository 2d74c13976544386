/* Entry points for the stacks of coroutines. */
#include "bibop_conservative.h"

#include "api/safepoint.h"
#include "bibop/conservative/c_stacks.h"
#include "bibop/thread.h"

bibop_c_stack *bibop_add_c_stack(bibop_thread *thread, void *base, size_t bytes) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  if (!base || bytes - 1 >= MAX_BYTES || table_entry(&heap->table, (uintptr_t)base))
    return refuse_pointer(&self->error, "%zu bytes at %p are no range outside the heap", bytes,
                          base);
  bibop_c_stack *stack = checked_calloc(&self->error, sizeof *stack, "a stack's record");
  if (!stack) return NULL;
  stack->range = (struct os_range){(uintptr_t)base, (uintptr_t)base + bytes};
  heap_lock(heap);
  list_append(&heap->roots.c_stacks, &stack->link);
  heap_unlock(heap);
  return stack;
}

bool bibop_remove_c_stack(bibop_thread *thread, bibop_c_stack *stack) {
  struct thread *self = thread_of(thread);
  if (!stack) return true;
  if (stack->is_running) return refuse(&self->error, "a thread is on the stack to be removed");
  heap_lock(self->heap);
  list_remove(&stack->link);
  heap_unlock(self->heap);
  os_free(stack);
  return true;
}

bool bibop_switch_c_stack(bibop_thread *thread, bibop_c_stack *to) {
  struct thread *self = thread_of(thread);
  if (!to) to = &self->own_stack;
  if (!check_running(self)) return false;
  if (self->heap->options.conservative && !c_stacks_is_at_home(self))
    return refuse(&self->error, "the thread is not on the stack that it last announced");
  if (to == self->c_stack) return true;
  if (to->is_running) return refuse(&self->error, "another thread is on that stack");
  c_stacks_switch(self, to);
  return true;
}
