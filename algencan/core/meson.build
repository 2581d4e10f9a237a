py.install_sources('__init__.py', 'model.pyi', subdir: 'algencan/core')

foreach name : ['model']
  py.extension_module(name, name + '.pyx', dependencies: [numpy, math], install: true, subdir: 'algencan/core')
endforeach
