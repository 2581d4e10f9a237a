py.install_sources('__init__.py', 'graph.py', 'tape.pyi', subdir: 'algencan/expressions')

py.extension_module('tape', 'tape.pyx', dependencies: [numpy, tape], install: true, subdir: 'algencan/expressions')
subdir('tracing')
