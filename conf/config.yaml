# mpppfw fit. Keys and their defaults are in mpppfw/cli/schema.py.
defaults:
  - fit_schema
  - parts
  - running
