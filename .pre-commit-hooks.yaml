- id: qtc
  name: qtc
  description: Prove the types that the comments of OpenQASM programs state
  entry: qtc
  language: python
  files: '(?i)\.qasm[23]?$'
