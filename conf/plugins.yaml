defaults:
  - plugins_schema
  - running
