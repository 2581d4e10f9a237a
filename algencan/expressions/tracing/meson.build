py.install_sources(
  '__init__.py',
  'arrays.py',
  'elementwise.py',
  'functions.py',
  'products.py',
  'recorder.py',
  'reductions.py',
  subdir: 'algencan/expressions/tracing',
)
