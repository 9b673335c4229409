"""The blocks of ``reports.document`` in each format."""
