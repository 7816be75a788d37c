- id: qtc
  name: qtc
  description: Prove the types that the comments of OpenQASM programs state
  entry: qtc --changed
  language: python
  files: '(?i)\.(qasm[23]?|inc|stim)$'
  # Batches side by side would each check, and with --fix rewrite, a program that includes files of both.
  require_serial: true
