"""The sweeps of conf/ablation, each summed up in a table and a figure."""
