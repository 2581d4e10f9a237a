csrc_include = include_directories('.')
subdir('ldl')
subdir('tape')
subdir('nl')
