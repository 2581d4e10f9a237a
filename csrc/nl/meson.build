nl_library = static_library(
  'nl',
  ['expression.c', 'exports.c', 'external.c', 'file.c', 'header.c', 'number.c', 'reader.c', 'scanner.c', 'signatures.c'],
  c_args: tape_arguments,
  gnu_symbol_visibility: 'hidden',
)
nl = declare_dependency(link_with: nl_library, dependencies: tape)
