# Every source under this folder is built. An editable install finds a new one after `touch algencan/meson.build`.
find = 'import pathlib, sys; print(*sorted(p.as_posix() for k in sys.argv[1:] for p in pathlib.Path().rglob(k)))'
find = [py, '-I', '-c', 'import os; os.chdir(os.environ["MESON_SOURCE_ROOT"] + "/algencan"); ' + find]
python = run_command(find, '*.py', '*.pyi', 'py.typed', check: true).stdout().split()
cython = run_command(find, '*.pyx', check: true).stdout().split()

py.install_sources(python, subdir: 'algencan', preserve_path: true)
modules = configure_file(output: 'compiled_modules.h', configuration: {
  'CYTHON_FILES': '"@0@"'.format(' '.join(cython)),
  'ALGENCAN_VERSION': '"@0@"'.format(meson.project_version()),
})
py.extension_module('compiled', cython, modules, dependencies: [numpy, math, ldl, nl], install: true, subdir: 'algencan')
