py.install_sources(
  '__init__.py',
  'scipy.py',
  'scipy_options.py',
  subdir: 'algencan/interfaces',
)
