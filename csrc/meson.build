csrc_include = include_directories('.')
subdir('ldl')
