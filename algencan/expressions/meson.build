py.install_sources('__init__.py', 'graph.py', 'tape.pyi', subdir: 'algencan/expressions')

compiled += 'expressions/tape'
subdir('tracing')
