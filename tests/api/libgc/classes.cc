// Debian's libgccpp and libgctba, on top of libgc.so.1.
#include <gc/gc_allocator.h>
#include <gc/gc_cpp.h>

#include <cstdio>
#include <vector>

static int destroyed;

struct item : gc_cleanup {
  int number;
  explicit item(int given) : number(given) {}
  ~item() override { destroyed++; }
};

int main() {
  GC_INIT();
  std::vector<item *, traceable_allocator<item *>> kept;
  for (int i = 0; i < 20000; i++) {
    item *made = new item(i);
    if (i % 2 == 0) kept.push_back(made);
  }
  GC_gcollect();
  for (size_t i = 0; i < kept.size(); i++)
    if (kept[i]->number != 2 * static_cast<int>(i)) return 1;
  std::printf("%d destroyed\n", destroyed);
  return destroyed < 9900 || destroyed > 10000;
}
