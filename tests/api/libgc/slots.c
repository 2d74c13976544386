/* A library with nothing but static and thread-local data. */
void *slots[500];

void **thread_slots(void) {
  static _Thread_local void *own[500];
  return own;
}
