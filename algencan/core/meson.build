# Python imports these, so they have stubs; the others serve only compiled code.
imported = [
  'acceleration', 'box', 'curvature', 'direct', 'interior', 'iterative', 'model', 'monitor', 'newton', 'parts',
  'program', 'projected', 'scaling', 'state',
]
py.install_sources('__init__.py', subdir: 'algencan/core')
foreach name : imported
  py.install_sources(name + '.pyi', subdir: 'algencan/core')
endforeach
foreach name : imported + ['acceptance', 'barrier', 'hybrid', 'primal_dual', 'search', 'workspace']
  compiled += 'core' / name
endforeach
