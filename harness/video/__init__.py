"""Pictures, footage and quality metrics."""
