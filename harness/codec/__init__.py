"""H.264, one picture at a time, with references that the caller chooses."""
