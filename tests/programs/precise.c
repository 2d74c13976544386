/* The README's program, on the top rung of the ladder. */
#include <bibop.h>
#include <stdio.h>

struct node {
  struct node *next;
  long value;
};

static int sum_a_list(bibop_thread *t) {
  bibop_type node = bibop_define(t, &(bibop_layout){.name = "node",
                                                    .size = sizeof(struct node),
                                                    .pointers = BIBOP_POINTER(struct node, next)});
  struct node *list = NULL;
  BIBOP_ROOTS(t, list); /* keeps the list alive, and follows it when it moves */

  for (long i = 0; i < 1000000; i++) {
    struct node *n = bibop_new(t, node); /* inline; may collect */
    if (!n) {
      fprintf(stderr, "%s\n", bibop_last_error(t)->message);
      return 1;
    }
    n->value = i;
    bibop_store(t, &n->next, list); /* inline write barrier */
    list = n;
  }

  long sum = 0;
  for (struct node *n = list; n; n = n->next) sum += n->value;
  printf("sum %ld\n", sum);
  return 0;
}

int main(void) {
  bibop_error error;
  bibop_heap *heap = bibop_heap_create(NULL, &error);
  if (!heap) {
    fprintf(stderr, "%s\n", error.message);
    return 1;
  }
  bibop_thread *t = bibop_attach(heap);
  int status = t ? sum_a_list(t) : 1;
  bibop_heap_destroy(heap);
  return status;
}
