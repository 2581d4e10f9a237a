# Without fused multiply-adds, a - a is 0 and every machine computes the same bits.
tape_arguments = cc.get_supported_arguments('-ffp-contract=off')
tape_library = static_library(
  'tape',
  [
    'builder.c', 'calls.c', 'evaluator.c', 'gradient_pattern.c', 'graph.c', 'hessian.c', 'hessian_pattern.c',
    'index_set.c', 'job.c', 'largest.c', 'locate.c', 'memory.c', 'operators.c', 'schedule.c', 'sine.c', 'special.c',
    'tape.c', 'widen.c',
  ],
  c_args: tape_arguments,
  gnu_symbol_visibility: 'hidden',
)
tape = declare_dependency(link_with: tape_library, include_directories: csrc_include, dependencies: math)
