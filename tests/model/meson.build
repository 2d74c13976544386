model_sources = files('check.c', 'copies.c', 'graph.c', 'guardian.c', 'hoard.c', 'model.c',
                      'mortals.c', 'regions.c', 'representation.c', 'safepoints.c', 'shadow.c',
                      'sharing.c', 'stack.c', 'steps.c', 'tables.c', 'unnamed.c', 'weak.c',
                      'writes.c')
