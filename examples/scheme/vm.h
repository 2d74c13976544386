/* The interpreter. */
#ifndef SCHEME_VM_H
#define SCHEME_VM_H

#include "objects.h"

void vm_init(void);

/* Calls a procedure of no arguments on an empty stack. May collect. */
value vm_run(value procedure);

#endif
