# In the order that they are compiled.
ml_basis = files('basis/general.sml', 'basis/list.sml', 'basis/text.sml', 'basis/integer.sml',
                 'basis/word.sml', 'basis/real.sml', 'basis/sequence.sml', 'basis/array2.sml',
                 'basis/monomorphic.sml',
                 'basis/system.sml', 'basis/text_io.sml')
ml_prelude = custom_target(input: ml_basis, output: 'prelude.c', capture: true,
                           command: ['awk', '-f', embed, '@INPUT@'])

ml_include = include_directories('.')
ml_front_end = files(
  'syntax/core.c', 'syntax/lexer.c', 'syntax/modules.c', 'syntax/parsing.c',
  'typing/declare.c', 'typing/infer.c', 'typing/matching.c', 'typing/modules.c', 'typing/polymorphic.c',
  'typing/scope.c', 'typing/show.c', 'typing/signatures.c', 'typing/types.c', 'typing/unify.c',
  'lowering/lower.c')
ml_back_end = files(
  'codegen/assemble.c', 'codegen/describe.c', 'codegen/frames.c', 'codegen/generate.c', 'codegen/patterns.c',
  'codegen/places.c',
  'regions/atoms.c', 'regions/flatten.c', 'regions/inference.c', 'regions/multiplicity.c', 'regions/print.c',
  'regions/schemes.c', 'regions/shapes.c', 'regions/storage_modes.c',
  'runtime/regions.c', 'runtime/equality.c', 'runtime/numbers.c', 'runtime/primitive_table.c', 'runtime/primitives.c',
  'runtime/sequences.c', 'runtime/system.c', 'runtime/values.c', 'runtime/vm.c')
ml = executable('bibop-ml', 'main.c', 'source.c', ml_front_end, ml_back_end, ml_prelude, c_args: strict,
                include_directories: ml_include, dependencies: [bibop_dep, libm], install: true)
install_man('../../docs/man/bibop-ml.1')
