py.install_sources('__init__.py', 'model.pyi', subdir: 'algencan/core')

modules = [
  'acceleration', 'barrier', 'box', 'curvature', 'direct', 'interior', 'iterative', 'model', 'monitor', 'newton',
  'parts', 'program', 'projected', 'scaling', 'search', 'state', 'workspace',
]
foreach name : modules
  py.extension_module(name, name + '.pyx', dependencies: [numpy, math], install: true, subdir: 'algencan/core')
endforeach
