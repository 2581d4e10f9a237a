csrc_include = include_directories('.')
