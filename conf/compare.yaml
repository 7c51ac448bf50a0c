defaults:
  - compare_schema
  - running
