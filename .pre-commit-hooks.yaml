# Each hook's `args` can be replaced in .pre-commit-config.yaml, to name another project, snapshot or threshold.
# pre-commit leaves deleted files out of what it matches, so the hooks always run. With `always_run: false`, `files` holds.
- id: fbir-check
  name: fbir check
  description: Fail on a high finding in the supervision tree.
  entry: fbir check
  args: [.]
  language: python
  always_run: true
  files: (\.exs?|\.[eh]rl|\.app\.src|\.config(\.src|\.script)?|mix\.lock|Makefile|fbir\.toml|\.json)$
  pass_filenames: false
- id: fbir-diff
  name: fbir diff
  description: Fail when the supervision tree differs from its snapshot.
  entry: fbir diff
  args: [topology.json, .]
  language: python
  always_run: true
  files: (\.exs?|\.[eh]rl|\.app\.src|\.config(\.src|\.script)?|mix\.lock|Makefile|fbir\.toml|\.json)$
  pass_filenames: false
- id: fbir-snapshot
  name: fbir snapshot
  description: Write the snapshot again, so that each commit shows its changes to the tree.
  entry: fbir snapshot
  args: [., --out, topology.json]
  language: python
  always_run: true
  files: (\.exs?|\.[eh]rl|\.app\.src|\.config(\.src|\.script)?|mix\.lock|Makefile|fbir\.toml|\.json)$
  pass_filenames: false
