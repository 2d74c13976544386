# Makes a test of each of `runs`: a name, a command, and the keyword arguments of test().
#
# Before version 1.7, Meson builds by default every target that a test names, and so does installing.
# It makes an exception for one output of a custom target, which only `meson test` builds. So each
# command is written to a script, whose target depends on the programs in it.
shell = find_program('sh')
scripts = []
foreach run : runs
  script = custom_target(output: run[0] + '.sh', capture: true, depends: run[2].get('depends', []),
                         command: ['printf', '"%s" ', 'exec', run[1], '$@'])
  scripts += script
  test(run[0], shell, args: script[0], kwargs: run[2] + {'depends': []})
endforeach
alias_target('test-programs', scripts + unrun)

# `ninja test` builds only the default targets, and leaves the rest to this.
test('build', find_program('ninja', 'ninja-build', 'samu'), args: 'test-programs', priority: 1,
     is_parallel: false, timeout: 0, workdir: meson.global_build_root())
