"""What a report says, as the blocks of ``reports.document``."""
