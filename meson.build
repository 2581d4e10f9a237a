project(
  'algencan', 'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
math = cc.find_library('m', required: false)
numpy = declare_dependency(
  compile_args: [
    '-I' + run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip(),
    '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION',
  ],
)

# No -ffast-math: the solver depends on NaN. Without errno and traps, square roots and comparisons vectorise.
add_project_arguments(cc.get_supported_arguments('-fno-math-errno', '-fno-trapping-math'), language: 'c')

checked = get_option('checked')
add_project_arguments(
  '-3',
  '-I' + meson.project_source_root(),
  '-Xboundscheck=@0@,wraparound=False,initializedcheck=@0@,cdivision=True,auto_pickle=False'.format(checked ? 'True' : 'False'),
  language: 'cython',
)
if not checked
  add_project_arguments('-DCYTHON_WITHOUT_ASSERTIONS', language: 'c')
endif

subdir('csrc')
subdir('algencan')
