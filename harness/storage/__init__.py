"""What is stored and reused: the cache on disk, its limit, hashes of code and content, and the memo."""
