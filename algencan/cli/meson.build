py.install_sources('__init__.py', 'arguments.py', 'manual.py', 'modes.py', 'output.py', subdir: 'algencan/cli')
