"""One trial of a finished run, played again: choosing it, rebuilding it, and writing it to files."""
