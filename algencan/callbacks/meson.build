py.install_sources(
  '__init__.py',
  'box.py',
  'bridge.pyi',
  'checking.py',
  'conversion.py',
  'description.py',
  'differences.py',
  'evaluator.py',
  'hessians.py',
  'kernels.pyi',
  'model.py',
  'pattern.py',
  'prediction.py',
  'quasi_newton.py',
  'stencils.py',
  'step_search.py',
  'units.py',
  subdir: 'algencan/callbacks',
)

compiled += ['callbacks/bridge', 'callbacks/kernels']
