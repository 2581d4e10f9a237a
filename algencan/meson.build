py.install_sources(
  '__init__.py',
  'complexity.py',
  'errors.py',
  'problem.py',
  'py.typed',
  'options.py',
  'result.py',
  'solver.py',
  'status.py',
  subdir: 'algencan',
)

subdir('linalg')
subdir('core')
subdir('method')
subdir('callbacks')
subdir('report')
subdir('interfaces')
subdir('expressions')
subdir('ampl')
