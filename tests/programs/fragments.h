/* What the fragments of code in the manual take for granted. */
#include <bibop_code.h>
#include <bibop_conservative.h>
#include <bibop_inspect.h>
#include <bibop_marking.h>
#include <bibop_realtime.h>
#include <bibop_region.h>
#include <bibop_scheme.h>
#include <bibop_weak.h>
#include <inttypes.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>
#include <unistd.h>

extern bibop_thread *t;
extern bibop_value a, b, NIL, guardian, suspect;
extern jmp_buf handler;
extern struct file *file;
extern int descriptor;
extern char *buffer;
extern size_t size, count, i;

bool has_work(void);
void handle_one_frame(bibop_thread *thread);
void save_registers(void), load_registers(void), fail(const bibop_error *error),
    close_file(struct file *file);
