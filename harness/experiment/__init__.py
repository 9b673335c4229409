"""What an experiment is: its options, its plan, and the folder of its results."""
