py.install_sources(
  '__init__.py',
  'errors.py',
  'problem.py',
  'py.typed',
  subdir: 'algencan',
)

subdir('linalg')
subdir('core')
subdir('callbacks')
