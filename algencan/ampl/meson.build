py.install_sources('__init__.py', 'files.py', 'reader.pyi', 'sol.py', subdir: 'algencan/ampl')

compiled += 'ampl/reader'
