# Python imports these, so they have stubs; the others serve only compiled code.
imported = [
  'acceleration', 'box', 'curvature', 'direct', 'interior', 'iterative', 'limits', 'model', 'monitor', 'newton', 'parts',
  'program', 'projected', 'scaling', 'state',
]
py.install_sources('__init__.py', subdir: 'algencan/core')
foreach name : imported
  py.install_sources(name + '.pyi', subdir: 'algencan/core')
endforeach
foreach name : imported + ['acceptance', 'barrier', 'primal_dual', 'search', 'workspace']
  py.extension_module(name, name + '.pyx', dependencies: [numpy, math], install: true, subdir: 'algencan/core')
endforeach
