/* A limit may be set on the process's own group or on any above it. In a container the group's path
 * may not exist at all, and then the top of the hierarchy is the container's. */
#include "segtable/cgroup.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The first two numbers of a file. A missing one, "max" and -1 are all 0. */
static size_t read_numbers(const char *folder, const char *name, size_t *second) {
  char path[PATH_MAX + 64], line[64] = "", *end = line;
  (void)snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "re");
  if (!file) return 0;
  long long first = fgets(line, sizeof line, file) ? strtoll(line, &end, 10) : 0;
  (void)fclose(file);
  if (second) *second = strtoull(end, NULL, 10);
  return first > 0 ? (size_t)first : 0;
}

static void lower(size_t *limit, size_t found) {
  if (found && found < *limit) *limit = found;
}

static void read_group(const char *folder, bool unified, struct allowance *allowance) {
  size_t period = unified ? 0 : read_numbers(folder, "cpu.cfs_period_us", NULL);
  size_t quota = unified ? read_numbers(folder, "cpu.max", &period)
                         : read_numbers(folder, "cpu.cfs_quota_us", NULL);
  if (period) lower(&allowance->cores, (quota + period - 1) / period);
  lower(&allowance->memory_bytes,
        read_numbers(folder, unified ? "memory.max" : "memory.limit_in_bytes", NULL));
}

/* A line is number:controllers:path, and version 2 names no controllers. */
static void read_hierarchy(const char *root, char *line, struct allowance *allowance) {
  char *controllers = strchr(line, ':'), *path = controllers ? strchr(++controllers, ':') : NULL;
  if (!path) return;
  *path++ = 0;
  path[strcspn(path, "\n")] = 0;
  if (*controllers && !strstr(controllers, "memory") && !strstr(controllers, "cpu")) return;
  for (char *end = path + strlen(path); end; end = strrchr(path, '/')) {
    char folder[PATH_MAX];
    *end = 0;
    (void)snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers, path);
    read_group(folder, !*controllers, allowance);
  }
}

struct allowance cgroup_allowance(const char *root) {
  struct allowance allowance = {SIZE_MAX, SIZE_MAX};
  char line[PATH_MAX];
  (void)snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
  FILE *file = fopen(line, "re");
  if (!file) return allowance;
  while (fgets(line, sizeof line, file)) read_hierarchy(root, line, &allowance);
  (void)fclose(file);
  return allowance;
}
