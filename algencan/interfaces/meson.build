py.install_sources(
  '__init__.py',
  'clients.py',
  'compression.py',
  'cutest.py',
  'ipopt_options.py',
  'jax.py',
  'outcomes.py',
  'pyomo.py',
  'scipy.py',
  'scipy_options.py',
  subdir: 'algencan/interfaces',
)
