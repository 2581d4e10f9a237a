py.install_sources('__init__.py', 'files.py', 'parser.pyi', 'reader.py', subdir: 'algencan/ampl')

py.extension_module('parser', 'parser.pyx', dependencies: [numpy, nl], install: true, subdir: 'algencan/ampl')
