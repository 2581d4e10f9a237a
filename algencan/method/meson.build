py.install_sources(
  '__init__.py',
  'automatic.py',
  'feasibility.py',
  'outer.py',
  'paper.py',
  'points.py',
  'run.pyi',
  'saddles.py',
  'session.pyi',
  'subproblems.py',
  'toolbox.pyi',
  subdir: 'algencan/method',
)
compiled += ['method/answer', 'method/run', 'method/session', 'method/start', 'method/toolbox']
