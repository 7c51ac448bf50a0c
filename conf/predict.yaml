defaults:
  - predict_schema
  - running
