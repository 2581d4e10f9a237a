py.install_sources('__init__.py', 'files.py', 'reader.pyi', 'sol.py', subdir: 'algencan/ampl')

py.extension_module('reader', 'reader.pyx', dependencies: [numpy, nl], install: true, subdir: 'algencan/ampl')
