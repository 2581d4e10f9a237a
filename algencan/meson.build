py.install_sources(
  '__init__.py',
  '__main__.py',
  'batch.py',
  'compiled.pyi',
  'complexity.py',
  'errors.py',
  'files.py',
  'problem.py',
  'py.typed',
  'options.py',
  'result.py',
  'solver.py',
  'status.py',
  'storage.py',
  'validation.pyi',
  subdir: 'algencan',
)

# Each folder adds its Cython modules.
compiled = ['validation']
subdir('cli')
subdir('linalg')
subdir('core')
subdir('method')
subdir('callbacks')
subdir('report')
subdir('interfaces')
subdir('expressions')
subdir('ampl')

sources = ['compiled.pyx']
foreach name : compiled
  sources += name + '.pyx'
endforeach
sources += configure_file(
  output: 'compiled_modules.h', configuration: {'COMPILED_MODULES': '"@0@"'.format(' '.join(compiled))},
)
py.extension_module('compiled', sources, dependencies: [numpy, math, ldl, nl], install: true, subdir: 'algencan')
