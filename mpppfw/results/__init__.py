"""What a fit leaves: surfaces, intervals, tables and the model file."""
