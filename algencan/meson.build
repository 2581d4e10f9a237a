py.install_sources(
  '__init__.py',
  'complexity.py',
  '__main__.py',
  'batch.py',
  'errors.py',
  'files.py',
  'problem.py',
  'py.typed',
  'options.py',
  'result.py',
  'solver.py',
  'status.py',
  'storage.py',
  subdir: 'algencan',
)

subdir('cli')
subdir('linalg')
subdir('core')
subdir('method')
subdir('callbacks')
subdir('report')
subdir('interfaces')
subdir('expressions')
subdir('ampl')
