defaults:
  - simulate_schema
  - running
