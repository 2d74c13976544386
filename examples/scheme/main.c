/* bibop-scheme: sets up the heap, evaluates the prelude, and leaves the rest to its %main. */
#include "ports.h"
#include "syntax.h"
#include "vm.h"

#include <locale.h>
#include <stdio.h>

extern const char prelude[];

static const char usage[] =
    "usage: bibop-scheme [FILE [ARGUMENT ...]]\n\n"
    "Runs an R7RS-small program, or with no file reads and prints in a loop.\n"
    "BIBOP_OPTIONS configures the collector.\n";

static bool evaluate_prelude(void) {
  bibop_handle *port =
      (bibop_handle *)checked((value)bibop_handle_new(thread, port_on_text(prelude)));
  for (;;) {
    if (setjmp(failure.target)) return false;
    value form = read_datum(bibop_handle_get(port));
    if (form == END_OF_FILE) break;
    vm_run(generate(expand(form, &system_scope)));
  }
  bibop_handle_free(thread, port);
  return true;
}

int main(int argc, char **argv) {
  if (argc > 1 && argv[1][0] == '-') {
    bool asked = !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h");
    (void)fputs(usage, asked ? stdout : stderr);
    return asked ? 0 : 2;
  }
  (void)setlocale(LC_CTYPE, "C.UTF-8");
  bibop_error error;
  static bibop_heap *heap;
  if (!(heap = bibop_heap_create(&(bibop_options){.format = bibop_scheme_format()}, &error))) {
    (void)fprintf(stderr, "bibop-scheme: %s\n", error.message);
    return 1;
  }
  checked((value)(thread = bibop_attach(heap)));
  bibop_defer(thread, true);
  objects_init();
  expander_init();
  ports_init();
  vm_init();
  value arguments = NIL;
  while (argc > 1) arguments = cons(string_from(argv[--argc]), arguments);
  set_slot(keep_global(global_of(symbol("%arguments"), SYMBOL_SYSTEM)), GLOBAL_VALUE, arguments);
  if (evaluate_prelude()) vm_run(slots(global_of(symbol("%main"), SYMBOL_SYSTEM))[GLOBAL_VALUE]);
  (void)fprintf(stderr, "bibop-scheme: in the prelude: %s\n", c_string(failure.message));
  return 1;
}
