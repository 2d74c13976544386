/* The interpreter. */
#ifndef ML_RUNTIME_VM_H
#define ML_RUNTIME_VM_H

#include <stdint.h>

/* An exception that nothing handles is an error, and so does not return. */
void vm_run(const uint32_t *entry);

#endif
