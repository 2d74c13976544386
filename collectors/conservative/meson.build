# Only libgc.so.1 has this collector.
conservative_sources = files('explicit_free.c', 'finalization.c', 'mark_team.c', 'marking.c', 'ranges.c',
                             'scanner.c')
