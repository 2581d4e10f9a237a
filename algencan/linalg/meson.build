py.install_sources('__init__.py', 'choice.py', 'watch.pyi', subdir: 'algencan/linalg')

foreach name : ['watch', 'factorizer', 'dense']
  py.extension_module(name, name + '.pyx', dependencies: [numpy, math], install: true, subdir: 'algencan/linalg')
endforeach
