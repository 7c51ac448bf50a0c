defaults:
  - demo_schema
  - parts
  - running
