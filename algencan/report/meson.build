py.install_sources(
  '__init__.py',
  'conflict.py',
  'explanation.py',
  'failure.py',
  'log.py',
  'plot.py',
  'point.py',
  'relaxation.py',
  'summary.py',
  'text.py',
  'troubles.py',
  subdir: 'algencan/report',
)
