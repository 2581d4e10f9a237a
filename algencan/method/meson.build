py.install_sources(
  '__init__.py',
  'answer.py',
  'automatic.py',
  'feasibility.py',
  'outer.py',
  'paper.py',
  'run.py',
  'saddles.py',
  'start.py',
  'subproblems.py',
  'toolbox.py',
  subdir: 'algencan/method',
)
