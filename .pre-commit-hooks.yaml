# Each hook's `args` can be replaced in .pre-commit-config.yaml, to name another project, snapshot or threshold.
- id: fbir-check
  name: fbir check
  description: Fail on a high finding in the supervision tree.
  entry: fbir check
  args: [.]
  language: python
  files: (\.exs?|fbir\.toml)$
  pass_filenames: false
- id: fbir-diff
  name: fbir diff
  description: Fail when the supervision tree differs from its snapshot.
  entry: fbir diff
  args: [topology.json, .]
  language: python
  files: (\.exs?|fbir\.toml|topology\.json)$
  pass_filenames: false
- id: fbir-snapshot
  name: fbir snapshot
  description: Write the snapshot again, so that each commit shows its changes to the tree.
  entry: fbir snapshot
  args: [., --out, topology.json]
  language: python
  files: \.exs?$
  pass_filenames: false
