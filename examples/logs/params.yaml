severities: [WARN, ERROR, FATAL]
subsystems:
  type: except
  names: [test]
summary:
  min-critical: 1
