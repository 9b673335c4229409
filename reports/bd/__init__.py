"""Bjøntegaard deltas, and the CSV files that their points come from."""
