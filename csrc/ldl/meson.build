ldl_library = static_library(
  'ldl',
  'amalgamate.c', 'buffer.c', 'front.c', 'lanes.c', 'minimum_degree.c', 'multifrontal.c', 'plan.c', 'scaling.c',
  'substitute.c', 'team.c', 'tree.c', 'update.c',
  # Short loops are left as they are written: calls to memcpy and generated vector prologues cost more than they save.
  c_args: cc.get_supported_arguments(
    '-ffp-contract=fast', '-fno-tree-loop-distribute-patterns', '-fno-tree-loop-vectorize', '-Wno-psabi',
  ),
  dependencies: [math, dependency('threads')],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
ldl = declare_dependency(
  link_with: ldl_library,
  include_directories: csrc_include,
  compile_args: cc.get_supported_arguments('-Wno-psabi'),
  dependencies: dependency('threads'),
)
