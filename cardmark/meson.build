sources += files(
  'backlog.c', 'cards.c',
)
