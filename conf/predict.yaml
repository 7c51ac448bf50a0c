defaults:
  - predict_schema
  - backend: local
  - running
